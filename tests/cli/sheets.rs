//! Sheets are read by their values, and a doubt stops with the option that settles it.

use itertools::Itertools;
use wspkit::{Instance, Reader};

use crate::sandbox::Sandbox;

pub const OPEN: &str = r#"{"steps": ["draft", "sign", "file"], "users": []}"#;
pub const LISTED: &str = r#"{"steps": ["draft", "sign", "file"], "users": ["ida", "jo"]}"#;
pub const ROLES: &str = r#"{"steps": ["draft", "sign", "file"], "users": [],
    "roles": {"Clerk": {"steps": ["draft"]}, "Lead": {"steps": ["sign"]}, "Pay, Ops": {"steps": ["file"]}}}"#;

pub fn reader(sheets: &[(&str, &str)]) -> wspkit::Result<Reader> {
    sheets.iter().try_fold(Reader::new().as_of("2026-06-15")?, |reader, &(kind, text)| match kind {
        "staff" => reader.add_staff_bytes(kind, text.as_bytes()),
        "rights" => reader.add_rights_bytes(kind, text.as_bytes()),
        "conflicts" => reader.add_conflicts_bytes(kind, text.as_bytes()),
        "active" | "inactive" => Ok(reader.status(text, kind == "active")),
        "yes" | "no" => Ok(reader.mark(text, kind == "yes")),
        purpose => Ok(reader.column(purpose, text)),
    })
}

/// Who may do what, by the steps' initials, and then the separations.
fn summary(instance: &Instance) -> String {
    let rights = instance.users().filter_map(|user| {
        let steps = instance.authorized_steps(&user).unwrap();
        (!steps.is_empty())
            .then(|| format!("{user}:{}", steps.iter().map(|step| &step[..1]).join("")))
    });
    let rules = serde_json::to_value(instance.contents().unwrap().constraints).unwrap();
    let rules = rules.as_array().unwrap().iter().map(|rule| {
        let initial = |index: usize| &rule["steps"][index].as_str().unwrap()[..1];
        format!(
            "{}/{}{}",
            initial(0),
            initial(1),
            rule["name"].as_str().map_or(String::new(), |name| format!("={name}"))
        )
    });
    rights.chain(rules).join(" ")
}

/// What is expected is a summary, or after `!` a part of the error.
#[track_caller]
pub fn check(policy: &str, cases: &[(&[(&str, &str)], &str)]) {
    let wrong = cases.iter().filter_map(|&(sheets, expected)| {
        let found =
            reader(sheets).and_then(|reader| reader.read_bytes("policy", policy.as_bytes()));
        let found = found.map(|instance| summary(&instance)).map_err(|error| error.to_string());
        let is_right = match (&found, expected.strip_prefix('!')) {
            (Ok(found), None) => found == expected,
            (Err(message), Some(part)) => message.contains(part),
            _ => false,
        };
        (!is_right).then(|| format!("{sheets:?}\n  expected {expected:?}, found {found:?}\n"))
    });
    assert_eq!({ wrong }.join(""), "");
}

/// `ida` and `jo` with these cells under these headings.
#[track_caller]
pub fn check_columns(cases: &[([&str; 3], &str)]) {
    let texts = cases
        .iter()
        .map(|([head, ida, jo], _)| format!("user,{head}\nida,{ida}\njo,{jo}\n"))
        .collect_vec();
    let sheets = texts.iter().map(|text| [("staff", &**text)]).collect_vec();
    check(
        OPEN,
        &sheets
            .iter()
            .zip(cases)
            .map(|(sheets, &(_, expected))| (&sheets[..], expected))
            .collect_vec(),
    );
}

const BOTH: &str = "ida:dsf jo:dsf";
const IDA: &str = "ida:dsf";

#[test]
fn any_sign_that_someone_is_gone_counts() {
    check_columns(&[
        (["Spalte 7", "Active", "Terminated"], IDA),
        (["Remarks", "", "left"], IDA),
        (["Status [READ ONLY],New Status [UPLOAD ONLY]", "Active,", "Suspended,"], IDA),
        (["ACCTLOCKED", "N", "Y"], IDA),
        (["Active?", "✓", "x"], IDA),
        (["No longer employed", "no", "yes"], IDA),
        (["IsActive,IsFrozen", "1,0", "1,1"], IDA),
        (
            [
                "userAccountControl,accountExpires",
                "512,9223372036854775807",
                "512,133000000000000000",
            ],
            IDA,
        ),
        (["accountExpires", "0", "9223372036854775807"], BOTH),
        (["Enabled,AccountExpirationDate", "True,", "True,2/3/2021 12:00:00 AM"], IDA),
        (["accountEnabled,deletedDateTime", "True,", "True,2026-06-15T08:00:00Z"], IDA),
        (["LockedOut,Termination Date", "False,", "False,2021-05-05"], IDA),
        (
            ["Employment Status,Last Working Day", "Part-Time,2026-06-15", "Full-Time,2026-06-14"],
            IDA,
        ),
        (["terminationDate", "0000-00-00", "0000-00-00"], BOTH),
        (["UFLAG,GLTGB", "0,00000000", "64,99991231"], IDA),
        (["Austrittsdatum", "31.12.9999", "01.06.2026"], IDA),
        (["Start Date", "2020-01-01", "2026-07-01"], IDA),
        (["Status,Rehire Date,Term Date", "Active,,", "Active,2025-01-01,2022-01-01"], BOTH),
        (["Status,Enabled", "Active,true", "On leave,false"], IDA),
        (["Leave Date", "25/06/2026", "07/06/2026"], IDA),
    ]);
}

#[test]
fn harmless_columns_pass() {
    check_columns(&[
        (["Hire Date,Last Login,Remote", "2020-01-01,,yes", "2021-01-01,2025-01-01,no"], BOTH),
        (["MFA Enabled,PasswordExpired,Password Expiry", "yes,no,2020-01-01", "no,yes,"], BOTH),
        (
            [
                "Probation End,Marital Status,2sv Status",
                ",Single,Enabled",
                "2020-01-01,Separated,Disabled",
            ],
            BOTH,
        ),
        (["IsActive,ForecastEnabled,Last Active", "true,true,", "true,false,2020-01-01"], BOTH),
        (["Front End,Shift End,Leave Balance,Manager", "yes,17:00,3.5,yes", "no,18:00,0,no"], BOTH),
        (["Last Name,Hand,Employee Type", "Left,right,Contractor", "Locked,left,Intern"], BOTH),
    ]);
}

#[test]
fn a_sign_in_doubt_names_its_column_and_an_option() {
    check_columns(&[
        (["Status,Termination Date", "Active,", "Active,2024-01-31"], "!jo: the status is active"),
        (["Termination Date", "", "07/06/2026"], "!--date-order"),
        (["Termination Date", "", "soon"], "!--status soon=active"),
        (["Employee Status", "T", "T"], "!--status T=active"),
        (["STAT2", "3", "0"], "!--status 0=active"),
        (["Kz", "A", "T"], "!--column ignore=Kz"),
        (["Stufe", "Active", "Beurlaubt"], "!--status Beurlaubt=active"),
        (["DOL", "", "2024-01-31"], "!--column end=DOL"),
        (["Okta Active", "yes", "no"], "!--column 'status=Okta Active'"),
        (["Termination Reason", "", "Moved away"], "!\"Termination Reason\""),
        (["OU", "/Sales", "/Disabled Users"], "!--column ignore=OU"),
    ]);
    let contradiction = "user,Status,Exit Date\nida,Active,\njo,Active,2024-01-31\n";
    let codes = "user,Status\nida,3\njo,1\n";
    check(
        OPEN,
        &[
            (&[("staff", contradiction), ("end", "Exit Date")], IDA),
            (&[("staff", contradiction), ("disabled", "Exit Date")], IDA),
            (&[("staff", contradiction), ("ignore", "Exit Date")], BOTH),
            (&[("staff", codes), ("active", "3")], "!--status 1=active"),
            (&[("staff", codes), ("active", "3"), ("inactive", "1")], IDA),
            (
                &[("staff", "user,Bis wann\nida,99991231\njo,20241231\n"), ("status", "Bis wann")],
                IDA,
            ),
            (
                &[("staff", "user,accountExpires\nida,0\njo,0\n"), ("status", "accountExpires")],
                BOTH,
            ),
            (&[("staff", "user,OU\nida,/Sales\njo,/Former\n"), ("inactive", "/Former")], IDA),
        ],
    );
}

#[test]
fn the_user_column_is_the_one_that_holds_the_users() {
    check(
        LISTED,
        &[
            (&[("staff", "User,Login,Status\nIda Ek,ida,ACTIVE\nJo Li,jo,DEPROVISIONED\n")], IDA),
            (&[("staff", "Lage,Kennung\nActive,ida\nLeft,jo\n")], IDA),
            (
                &[("staff", "Name,Created By,Status\nIda Ek,ida,Active\nJo Li,ida,Left\n")],
                "!no row is a user",
            ),
            (
                &[("staff", "user,Status\nida,Active\njo@x.org,Disabled\n")],
                "!may be the user \"jo\"",
            ),
            (&[("staff", "Eins,Zwei\nida,jo\njo,ida\n")], "!--column user=Eins"),
            (&[("staff", "{\"users\": []}")], "!this is JSON"),
            (&[("staff", "dn: uid=ida,dc=x\nuid: ida\n")], "!this is LDIF"),
        ],
    );
    let keyed_by_mail =
        [("staff", "Login,Mail\nida,i@x.org\n"), ("rights", "user,step\ni@x.org,sign\n")];
    check(
        OPEN,
        &[(&keyed_by_mail, "i@x.org:s"), (&[("staff", "user\nida\nIda\n")], "!may be one person")],
    );
}

#[test]
fn roles_and_people_are_told_by_their_values() {
    check(
        ROLES,
        &[
            (&[("staff", "user,groups\nida,/Clerk;/Lead/north\n")], "ida:ds"),
            (&[("staff", "user,memberOf\nida,\"cn=Pay\\2C Ops,ou=g\"\n")], "ida:f"),
            (
                &[(
                    "staff",
                    "user,memberOf\nida,\"CN=Clerk,DC=x,CN=Lead,DC=x\"\njo,\"CN=Clerk,CN=Lead,DC=x\"\n",
                )],
                "ida:ds jo:d",
            ),
            (&[("staff", "user,Funktion\nida,Clerk\njo,Lead\n")], "ida:d jo:s"),
            (&[("staff", "user,Role 1,Role 2\nida,Clerk,Lead\n")], "ida:ds"),
            (&[("staff", "user,Clerk,Lead\nida,x,\njo,,x\n")], "ida:d jo:s"),
            (&[("staff", "user,Title,Groups\nida,Lead,Clerk\n")], "!--column role="),
            (
                &[(
                    "staff",
                    "AGR_NAME,UNAME,FROM_DAT,TO_DAT\nClerk,IDA,20200101,99991231\nLead,IDA,20200101,20250101\nLead,JO,20270101,99991231\n",
                )],
                "IDA:d",
            ),
            (
                &[("staff", "Personnel No,Name,Role\n7,Ida Ek,Clerk\n8,Ida Ek,Lead\n")],
                "!may be two people",
            ),
            (
                &[("staff", "Ausweis,Name,Role\nK7,Ida Ek,Clerk\nK8,Ida Ek,Lead\n")],
                "!--column user=Ausweis",
            ),
            (&[("staff", "login,Employee ID,Role\nida,E7,Clerk\nida-adm,E7,Lead\n")], "ida:ds"),
            (
                &[("staff", "login,Staff No,Role,Enabled\nold,7,Clerk,no\nida,7,Lead,yes\n")],
                "ida:s",
            ),
        ],
    );
}

#[test]
fn totals_and_footers_are_no_people() {
    let staff = |rest: &str| format!("Name,Site\nIda Ek,York\n{rest}");
    let cases = [
        ("\n\nSales people\nCopyright (c) 2026\nGenerated By: Jo Li\n", "Ida Ek:dsf"),
        ("Total,1\n", "Ida Ek:dsf"),
        ("(1 row affected)\n", "Ida Ek:dsf"),
        ("Name,Site\nPage 2 of 2\nJo Page,Hull\n", "Ida Ek:dsf Jo Page:dsf"),
        ("Jo Li,\n", "Ida Ek:dsf Jo Li:dsf"),
        ("\nSales people,\n", "!line 4"),
        ("Vacant,Hull\n", "!line 3"),
        ("Former staff\nJo Li,Hull\n", "!people who have left"),
    ];
    cases
        .iter()
        .for_each(|(rest, expected)| check(OPEN, &[(&[("staff", &staff(rest))], expected)]));
}

#[test]
fn marks_and_cells_of_rights_are_read_together() {
    check(
        OPEN,
        &[
            (&[("rights", "user,draft,sign\nida,✓,x\njo,✓,x\n")], "ida:d jo:d"),
            (&[("rights", "user,draft,sign\nida,✔️,✗\njo,❌,✅\n")], "ida:d jo:s"),
            (&[("rights", "user,draft,sign\nida,Y,x\n")], "!--mark x=yes"),
            (&[("rights", "user,draft,sign\nida,✗,\n")], "!the mark \"✗\""),
            (&[("rights", "user,draft,sign\nida,R,C\n"), ("yes", "R"), ("no", "C")], "ida:d"),
            (
                &[(
                    "rights",
                    "Name,Dept,Draft,Sign,Active,Total\nida,Ops,x,,yes,1\njo,Ops,x,x,no,2\nTotal,,2,1,,3\n",
                )],
                "ida:d",
            ),
            (&[("rights", "task,users\ndraft,ida\nsign,jo\nfile,\"ida, jo\"\n")], "ida:df jo:sf"),
            (&[("rights", "task,users\ndraft,ida\nfile,\"ida, jo\"\n")], "!one name or several"),
            (&[("rights", "task,user\ndraft,\"Ek, Ida\"\n")], "Ek, Ida:d"),
            (
                &[("rights", "user,steps,Valid To\nida,draft; sign,\nida,file,2020-01-01\n")],
                "ida:ds",
            ),
            (&[("rights", "user,step,Limit\nida,sign,5000\n")], "!--column ignore=Limit"),
            (&[("rights", "Role,draft,sign\nClerk,yes,no\n")], "!nobody holds"),
            (&[("rights", "Task,ida,jo\ndraft,x,\n")], "!users or roles"),
            (&[("rights", "p, ida, draft, do, Allow\n")], "!only for \"allow\""),
        ],
    );
    let chain = |links: usize| {
        (1..links).map(|index| format!("g, r{index}, r{}\n", index + 1)).join("")
            + &format!("g, ida, r1\np, r{links}, sign\n")
    };
    check(
        LISTED,
        &[
            (&[("rights", "Task,ida,jo\ndraft,x,\nsign,,x\n")], "ida:d jo:s"),
            (&[("rights", "Was,Wer\ndraft,ida\nsign,jo\n")], "ida:d jo:s"),
            (&[("rights", &chain(9))], "ida:s"),
            (&[("rights", &chain(10))], "!10 links"),
        ],
    );
}

#[test]
fn a_table_of_roles_and_tasks_defines_the_roles() {
    let staff = ("staff", "user,Job Title\nida,Clerk\njo,Lead\n");
    for rights in [
        "role,step\nClerk,draft\nLead,sign\nLead,file\n",
        "Task,Description,Roles\nDraft,Write it,Clerk\nSign,Agree to it,Lead\nFile,Keep it,Lead\n",
        "Role,Tasks\nClerk,draft\nLead,\"sign, file\"\n",
        ",draft,sign,file\nClerk,x,,\nLead,,x,x\n",
        "Task,Clerk,Lead\ndraft,1,0\nsign,0,1\nfile,0,1\n",
    ] {
        check(OPEN, &[(&[staff, ("rights", rights)], "ida:d jo:sf")]);
    }
}

#[test]
fn conflicts_come_as_a_list_or_a_grid() {
    let cases = [
        ("draft,sign\nsign,file\n", "d/s s/f"),
        ("Rule,Task A,Task B,Risk level\nR1,Draft,Sign,High\nR2,sign,file,High\n", "d/s=R1 s/f=R2"),
        ("#,Name,Eins,Zwei\n1,draft vs sign,draft,sign\n", "d/s=draft vs sign"),
        ("Control,Tasks\nC1,draft / sign\n", "d/s=C1"),
        ("Task,Conflicts with\ndraft,sign; file\n", "d/s d/f"),
        ("Task 1,Task 2,Status\ndraft,sign,Active\nsign,file,Retired\n", "d/s"),
        (",draft,sign,file\ndraft,X,X,\nsign,X,X,High\nfile,,,n/a\n", "d/s s/f"),
        ("SoD,sign,file\ndraft,✗,\nsign,,✗\n", "d/s s/f"),
        ("draft,sign,Task\n,x,draft\nx,,sign\n", "d/s"),
        (",draft,sign,file\ndraft,,✓,✗\n", "!--mark"),
        ("Task A,Task B\ndrat,sing\nsign,file\n", "!\"drat\""),
        ("drat,sing\nsign,file\n", "!\"drat\""),
        ("Task A,Task B\ndraft,\n", "!two steps"),
        ("A,B,C\ndraft,sign,file\n", "!more than two"),
        ("Task A,Task B,Type\ndraft,sign,Binding\n", "!no separation"),
        ("Rule,A,B\n#1,draft,sign\n2,sign,file\n", "!numbered rule"),
    ];
    cases.iter().for_each(|&(text, expected)| check(OPEN, &[(&[("conflicts", text)], expected)]));
}

#[test]
fn all_mismatches_are_reported_at_once_and_can_be_passed_over() {
    let sandbox = Sandbox::new();
    sandbox.write("policy", OPEN);
    sandbox.write("staff", "user,manager\nida,Chair\njo,ida\nkai,Owner\n");
    sandbox.write(
        "rights",
        "user,step\nida,draft\nida,sign\nghost,sign\nsvc,file\njo,print\njo,file\njo,scan\n",
    );
    sandbox.write("sod", "A,B\ndraft,file\nsign,shred\n");
    let sheets = "policy --staff staff --rights rights --conflicts sod";
    let all = ["Chair", "Owner", "ghost", "svc", "print", "scan", "shred"];
    sandbox
        .run(&format!("wsp solve {sheets}"))
        .has(2, &all)
        .has(2, &["7 mismatch(es)", "--skip-mismatches"]);
    sandbox.run(&format!("wsp inspect {sheets}")).has(2, &all);
    sandbox
        .run(&format!("wsp solve {sheets} --skip-mismatches"))
        .has(0, &["file: jo", "rights: line 4: 4 mismatch(es)"]);
    sandbox
        .run(&format!("wsp bench {sheets} --skip-mismatches --solver auto --timeout 60 -o r.csv"))
        .has(0, &[]);
    assert!(sandbox.read("r.csv").contains(",sat,"));
}

#[test]
fn who_is_inactive_is_shown_by_day_and_kept_by_convert() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "policy",
        LISTED.replace(
            '}',
            r#", "constraints": [{"type": "separation", "steps": ["draft", "sign"]}]}"#,
        ),
    );
    sandbox.write("staff", "user,End Date\nida,\njo,2025-03-31\n");
    let inspect = |day| {
        sandbox
            .run(&format!("wsp inspect policy --staff staff --as-of {day} --json"))
            .has(0, &[])
            .json()
    };
    assert_eq!(inspect("2025-03-31")["inactive"], serde_json::json!([]));
    assert_eq!(inspect("2025-04-01")["inactive"][0]["user"], "jo");
    sandbox.run("wsp solve policy --as-of 31/03/2025").has(2, &["2026-03-04"]);
    sandbox.out("wsp convert policy --staff staff --to json -o merged");
    assert_eq!(sandbox.out("wsp repair merged"), "unsat\n");
    sandbox.write("staff", "user,role\nida,Cleaner\n");
    sandbox
        .run("wsp solve policy --staff staff")
        .has(0, &["keep them: jo", "everybody may do everything"]);
    assert_eq!(sandbox.out("wsp solve policy --staff staff --unlisted-inactive"), "unsat\n");
}
