//! Tables as an organization's systems export them.

use wspkit::Options;

use crate::flows::{model, tasks};
use crate::sandbox::Sandbox;
use crate::sheets::{LISTED, OPEN, ROLES, check, check_columns, reader};

/// Whoever signs must be above whoever drafts.
pub const SENIOR: &str = r#"{"steps": ["draft", "sign"], "users": [], "constraints": [
    {"type": "related", "relation": "senior_to", "left": ["sign"], "right": ["draft"]}]}"#;
pub const TWO_SITES: &str = r#"{"steps": ["draft", "sign"], "users": [], "constraints": [
    {"type": "different", "level": "site", "left": ["sign"], "right": ["draft"]}]}"#;

#[test]
fn an_error_value_is_never_a_name_or_a_no() {
    for error in ["#REF!", "#N/A", "#NAME?", "#DIV/0!", "#BEZUG!", "#NV", "Err:502"] {
        let cases = [
            (OPEN, "staff", "user,status\nida,active\n?,active", "!line 3: the row has no user"),
            (OPEN, "staff", "user,Locked\nida,no\njo,?", "!line 3: cannot tell"),
            (OPEN, "staff", "user,Exit Date\nida,\njo,?", "!line 3: cannot tell"),
            (OPEN, "staff", "user,Hire Date\nida,2020-01-01\njo,?", "!error of a formula"),
            (ROLES, "staff", "user,role\nida,Lead\njo,?", "!error of a formula"),
            (ROLES, "staff", "user,Lead\nida,x\njo,?", "!line 3: cannot tell"),
            (SENIOR, "staff", "user,manager\nida,\njo,?", "!error of a formula"),
            (TWO_SITES, "staff", "user,site\nida,York\njo,?", "!error of a formula"),
            (OPEN, "staff", "user,Remark\nida,?", "ida:dsf"),
            (OPEN, "rights", "user,step\nida,sign\n?,draft", "!error of a formula"),
            (OPEN, "rights", "user,step\nida,sign\njo,?", "!error of a formula"),
            (OPEN, "rights", "user,draft,sign\nida,x,?", "!line 2: cannot tell"),
            (OPEN, "conflicts", "Task,draft,sign\ndraft,,?\nsign,?,", "!line 2: cannot tell"),
            (OPEN, "conflicts", "Task A,Task B\ndraft,sign\n?,file", "!error of a formula"),
        ];
        for (policy, kind, text, expected) in cases {
            check(policy, &[(&[(kind, &text.replace('?', error))], expected)]);
        }
    }
    let looked_up = ("staff", "user,Exit Date\nida,#N/A\njo,2020-01-01");
    check(OPEN, &[(&[looked_up, ("active", "#N/A")], "ida:dsf")]);
}

#[test]
fn yes_and_no_under_access_or_login_are_a_status() {
    check_columns(&[
        (["Login Access,Inactive", "Yes,No", "No,No"], "ida:dsf"),
        (["Give Access", "T", "F"], "ida:dsf"),
        (["HasSystemAccess", "true", "false"], "ida:dsf"),
        (["Login", "Y", "N"], "ida:dsf"),
        (["Access denied", "no", "yes"], "ida:dsf"),
        (["No Login", "", "x"], "ida:dsf"),
        (["Access", "x", ""], "!cannot tell"),
        (["Portal Access", "yes", "no"], "!--column 'status=Portal Access'"),
        (["VPN Access", "yes", "no"], "ida:dsf jo:dsf"),
        (["Last Login", "2020-01-01", "2026-01-01"], "ida:dsf jo:dsf"),
    ]);
    check(OPEN, &[(&[("staff", "Login,Name\nyes,Ida\nno,Jo")], "Ida:dsf")]);
}

#[test]
fn a_column_that_names_other_people_merges_nobody() {
    check(
        OPEN,
        &[
            (&[("staff", "USERID,HR\n71,90\n72,90")], "71:dsf 72:dsf"),
            (&[("staff", "USERID,HR ID\n71,90\n72,90\n90,NO_HR")], "71:dsf 72:dsf 90:dsf"),
            (&[("staff", "USERID,Person\n71,71\n72,71\n90,90")], "71:dsf 90:dsf"),
        ],
    );
}

/// Who drafts and who signs, or `unsat`, or the error.
pub fn plan(policy: &str, sheets: &[(&str, &str)]) -> String {
    let instance =
        match reader(sheets).and_then(|reader| reader.read_bytes("policy", policy.as_bytes())) {
            Ok(instance) => instance,
            Err(error) => return error.to_string(),
        };
    match wspkit::solve(&instance, &Options::new()).unwrap().plan {
        Some(plan) => plan.iter().map(|(_, user)| user).collect::<Vec<_>>().join(" "),
        None => "unsat".into(),
    }
}

#[test]
fn a_manager_may_be_written_as_a_name_with_an_id() {
    for manager in [
        "Ida Lund (71)",
        "Ida Lund (On Leave) (71)",
        "Lund [71]",
        "71 - Ida Lund",
        "71 (Ida)",
        "Ida <i@x.org>",
    ] {
        let staff = format!(
            "Login,Employee ID,Email,Manager\nida,71,i@x.org,NO_MANAGER\njo,72,j@x.org,{manager}"
        );
        assert_eq!(plan(SENIOR, &[("staff", &staff)]), "jo ida", "{manager}");
    }
    let from_a_frame = "Login,Employee ID,Manager\nida,71.0,\njo,72.0,Ida Lund (71)";
    assert_eq!(plan(SENIOR, &[("staff", from_a_frame)]), "jo ida");
    let namesake = "Login,Name,Employee ID,Manager\nida,Ida Lund,71,\njo,Jo Berg,72,Ida Lund (99)";
    assert!(plan(SENIOR, &[("staff", namesake)]).contains("unknown manager \"Ida Lund (99)\""));
}

#[test]
fn a_row_of_labels_under_the_header_is_nobody() {
    let staff = "STATUS,USERID,LASTNAME,MANAGER\nStatus,User ID,Surname,Manager\nactive,71,Lund,\nactive,72,Berg,71";
    assert_eq!(plan(SENIOR, &[("staff", staff)]), "72 71");
}

#[test]
fn a_leaver_is_active_on_a_day_before_they_left() {
    // The day in question is 15 June 2026.
    check_columns(&[
        (["Status,Termination Date", "Active,", "Terminated,2026-06-15"], "ida:dsf jo:dsf"),
        (["Status,Termination Date", "Active,", "Terminated,2026-06-14"], "ida:dsf"),
        (["Status,Termination Date", "Active,", "Terminated,9999-12-31"], "ida:dsf"),
        (["Status,Termination Date", "Active,", "Terminated,"], "ida:dsf"),
        (["Enabled,Left On", "yes,", "no,2026-06-30"], "ida:dsf jo:dsf"),
        (["Status,Left On", "Active,", "Suspended,2090-06-30"], "ida:dsf"),
        (["Status,Hired,Left On", "Active,,", "Resigned,2026-07-01,2026-09-30"], "ida:dsf"),
        (
            ["Status,Contract End", "Active,", "Terminated,2026-09-30"],
            "!--column 'end=Contract End'",
        ),
    ]);
    // With no day given, the status is today's.
    let staff = b"user,Status,Termination Date\nida,Terminated,2090-01-31";
    let reader = wspkit::Reader::new().staff_bytes("staff", staff).unwrap();
    assert_eq!(reader.inspect_bytes("policy", OPEN.as_bytes()).unwrap().inactive.len(), 1);
}

pub fn assumptions(policy: &str, sheets: &[(&str, &str)]) -> String {
    reader(sheets)
        .unwrap()
        .inspect_bytes("policy", policy.as_bytes())
        .unwrap()
        .assumptions
        .join("\n")
}

#[test]
fn a_guess_about_a_table_is_an_assumption_until_an_option_settles_it() {
    let cases = [
        (
            OPEN,
            "user,Cleared\nida,yes\njo,no",
            "under \"Cleared\" are not understood",
            ("ignore", "Cleared"),
        ),
        (ROLES, "user,Job Title\nida,Lead", "is taken for the role", ("role", "Job Title")),
        (OPEN, "user,Staff No\nida,7\nadm-ida,7", "count as one person", ("person", "Staff No")),
    ];
    for (policy, staff, words, option) in cases {
        let found = assumptions(policy, &[("staff", staff)]);
        assert!(found.contains(words), "{found}");
        assert_eq!(assumptions(policy, &[("staff", staff), option]), "");
    }
    assert!(assumptions(OPEN, &[("staff", "user,role\nida,Lead")]).contains("everybody may do"));
    assert!(assumptions(LISTED, &[("staff", "user\nida")]).contains("and keep them: jo"));
    assert!(
        assumptions(TWO_SITES, &[("staff", "user,site\nida,York\njo,NULL")])
            .contains("a unit alone")
    );
    assert_eq!(assumptions(OPEN, &[("staff", "user,MFA Enabled\nida,yes\njo,no")]), "");
}

#[test]
fn a_row_with_nothing_but_a_role_continues_the_row_above() {
    let staff = "Email,Enabled,Role (Roles Assigned)\nida,1,Clerk\n,,Lead\njo,0,Clerk\n,,Lead\nkai,1,\n,,Lead";
    check(
        ROLES,
        &[
            (&[("staff", staff)], "ida:ds kai:s"),
            (&[("staff", "user,role,Valid To\nida,Clerk,2020-01-01\n,Lead,\njo,Clerk,")], "jo:d"),
            (&[("staff", "user,role,Valid To\nida,Clerk,\n,Lead,2020-01-01")], "ida:d"),
            (
                &[("staff", "user,site,role\nida,York,Clerk\n,York,Lead")],
                "!line 3: the row has no user",
            ),
            (
                &[("staff", "user,role\nida,Clerk\nvacant,Clerk\n,Lead\njo,Clerk")],
                "!line 4: the row has no user",
            ),
            (
                &[("staff", "user,role\nida,Clerk\n\n,Lead\njo,Clerk")],
                "!line 4: the row has no user",
            ),
        ],
    );
    check(
        OPEN,
        &[
            (&[("rights", "user,step\nida,draft\n,sign\njo,file")], "ida:ds jo:f"),
            (&[("rights", "step,user\ndraft,ida\nsign,\nfile,jo")], "!line 3: the row has no user"),
        ],
    );
    assert!(
        assumptions(ROLES, &[("staff", staff)])
            .contains("line 3: 3 row(s) with nothing under \"Email\"")
    );
    let skipping = reader(&[("staff", staff)]).unwrap().skip_mismatches(true);
    let instance = skipping.read_bytes("policy", ROLES.as_bytes()).unwrap();
    assert!(instance.authorized_users("sign").unwrap().is_empty());
}

#[test]
fn in_a_raci_chart_those_who_are_responsible_get_the_right() {
    let staff = ("staff", "user,role\nida,Buyer\njo,Head\nkai,Filer");
    let charts = [
        "Activity,Buyer,Head,Filer\ndraft,R,A,R\nsign,C,A/R,I\nfile,,A,r",
        "RACI of buying\n,Buyer,Head,Filer\ndraft,R,A,R\nsign,C,RA,I\nfile,-,A,(R)",
        "Role,draft,sign,file\nBuyer,R,C,\nHead,A,\"R, A\",A\nFiler,R,I,R",
        "Task,Responsible,Accountable,Consulted,Informed\ndraft,\"Buyer, Filer\",Head,,\nsign,Head,Head,Buyer,Filer\nfile,Filer,Head,,",
        "What,R,A,C,I\ndraft,Buyer / Filer,Head,,\nsign,Head,Head,Buyer,Filer\nfile,Filer,Head,-,-",
        "Task,Accountable (A),Responsible (R)\ndraft,Head,Buyer;Filer\nsign,Head,Head\nfile,Head,Filer",
        "Task,Role,RACI\ndraft,Buyer,R\ndraft,Filer,R\ndraft,Head,A\nsign,Head,A/R\nsign,Buyer,C\nfile,Filer,R\nfile,Head,A",
    ];
    for chart in charts {
        let rights = ("rights", chart);
        check(
            OPEN,
            &[
                (&[staff, rights], "ida:d jo:s kai:df"),
                (&[staff, rights, ("yes", "A")], "ida:d jo:dsf kai:df"),
            ],
        );
    }
    check(
        OPEN,
        &[
            (&[staff, ("rights", "Task,R,A\ndraft,ida,jo\nsign,kai,jo")], "ida:d kai:s"),
            // Here R is for reading.
            (&[staff, ("rights", "Role,draft,sign\nBuyer,C,R\nHead,R,U")], "!cannot tell"),
            (&[staff, ("rights", "Role,draft,sign\nBuyer,C,R\nHead,R,C")], "!cannot tell"),
        ],
    );
}

#[test]
fn a_conflict_between_roles_separates_the_steps_that_only_one_of_them_has() {
    let rights = (
        "rights",
        "role,step\nZ_BUY,draft\nZ_BUY,file\nZ_HEAD,sign\nZ_HEAD,file\nRisk,file\ndraft,sign",
    );
    let staff = ("staff", "user,role\nida,Risk");
    let cases = [
        ("Role_A,Role_B,Risk_ID,Level\nZ_BUY,Z_HEAD,X1,HIGH", "ida:f d/s=X1"),
        ("Z_BUY,z head", "ida:f d/s=Z_BUY and Z_HEAD"),
        ("Risk,Role 1,Role 2,Owner\nR7,Z_HEAD,Z_BUY,Risk", "ida:f d/s=R7"),
        (",Z_BUY,Z_HEAD\nZ_BUY,,x\nZ_HEAD,x,", "ida:f d/s=Z_BUY and Z_HEAD"),
        ("Z_BUY,Z_HEAD\nsign,file", "ida:f d/s=Z_BUY and Z_HEAD s/f"),
        ("sign,Z_BUY", "ida:f d/s=sign and Z_BUY s/f=sign and Z_BUY"),
        // The name of a step and of a role is the step's, and a role beside two steps only describes.
        ("Task A,Task B,Role\ndraft,file,Risk\ndraft,sign,Risk", "ida:f d/f d/s"),
        ("Z_BUY,Risk", "ida:f"),
        ("Role A,Role B\nZ_GL,Z_AP\nZ_BUY,Z_HEAD", "!line 2: unknown step \"Z_GL\""),
    ];
    for (conflicts, expected) in cases {
        check(OPEN, &[(&[rights, staff, ("conflicts", conflicts)], expected)]);
    }
}

#[test]
fn check_lists_who_holds_two_lanes_that_conflict() {
    let sandbox = Sandbox::new();
    let lane = |name: &str, task: &str| {
        format!("<lane id='l{task}' name='{name}'><flowNodeRef>{task}</flowNodeRef></lane>")
    };
    let lanes = format!("<laneSet>{}{}</laneSet>", lane("Buyer", "a"), lane("Payer", "b"));
    sandbox.write("m.bpmn", model(&(lanes + &tasks("a b")), "in>a>b"));
    sandbox.write("staff.csv", "user,role\nida,Buyer\nida,Payer\njo,Buyer\n");
    sandbox.write("sod.csv", "Role A,Role B\nBuyer,Payer\n");
    let found = sandbox.run("wsp check m.bpmn --staff staff.csv --conflicts sod.csv");
    found.has(
        0,
        &["both sides of a separation, which therefore has to be enforced in each run: ida"],
    );
}
