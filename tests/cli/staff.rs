//! Staff files as directories and HR systems export them.

use crate::sandbox::{Run, Sandbox};

/// Only a lead may sign, and must be above whoever drafts.
const POLICY: &str = r#"{"steps": ["draft", "sign"], "users": [],
    "roles": {"Lead": {"steps": ["draft", "sign"]}, "User": {"steps": ["draft"]}},
    "constraints": [{"type": "related", "relation": "senior_to", "left": ["sign"], "right": ["draft"]}]}"#;

/// Any two people will do.
const OPEN: &str = r#"{"steps": ["draft", "sign"], "users": [],
    "constraints": [{"type": "separation", "steps": ["draft", "sign"]}]}"#;

fn solve(policy: &str, staff: &str, options: &str) -> Run {
    let sandbox = Sandbox::new();
    sandbox.write("policy.json", policy);
    sandbox.write("staff.csv", staff);
    sandbox.run(&format!("wsp solve policy.json --staff staff.csv {options}"))
}

#[test]
fn usual_headings_and_ways_to_name_a_manager_are_read() {
    for staff in [
        "sAMAccountName,Role Name,reportsTo\nida,Lead,NULL\njo,User,ida\n",
        "id,username,realmRoles,MANAGER_ID\n7,ida,\"[\"\"Lead\"\"]\",7\n8,jo,User,7.0\n",
        "Name,Email,Role,Supervisor\nida,i@x.org,Lead,N/A\njo,j@x.org,User,I@X.org\n",
        "#TYPE ADUser\nSamAccountName,DistinguishedName,Manager,MemberOf\n\
         ida,\"CN=Ek\\, Ida,DC=x\",,\"CN=Lead,DC=x;CN=All,DC=x\"\n\
         jo,\"CN=Jo,DC=x\",\"CN=Ek\\, Ida,DC=x\",\"CN=User,DC=x\"\n",
        "SamAccountName;Name;Manager;Groups\nida;Ida Ek;;/Lead\njo;Jo Li;CN=Ida Ek,DC=x;/User\n",
        "Exported,2026-01-05\nuserPrincipalName,Job Title,Line Manager\nida,Lead,-\njo,User,ida\n",
        "Users\nuser,role,manager\nida,Lead;User;User,\njo,User,ida\n",
    ] {
        assert_eq!(
            solve(POLICY, staff, "").has(0, &[]).out,
            "sat\ndraft: jo\nsign: ida\n",
            "{staff}"
        );
    }
}

#[test]
fn the_user_column_is_the_one_with_the_instances_names() {
    let listed = OPEN.replace("[],", r#"["i@x.org"],"#);
    assert_eq!(solve(&listed, "Login,Mail\nida,i@x.org\n", "").out, "unsat\n");
}

#[test]
fn a_row_of_data_is_never_the_header() {
    for staff in [
        "Person,Access\nida,User\njo,Lead\n",
        "Access,Person\nUser,ida\nLead,jo\n",
        "Person,Access\nida,Lead;User\njo,Lead\n",
        "ida,Lead,2020-01-01\njo,User,2021-01-01\n",
    ] {
        solve(OPEN, staff, "")
            .has(2, &["line 1: found the headings \"", "sam account name", "--column"]);
    }
}

#[test]
fn columns_can_be_named() {
    let staff = "Wer,Rolle,Chef,Nr,Gesperrt\nida,Lead,,1,no\njo,User,1,2,no\nkai,User,1,3,yes\n";
    let options = "--column role=Rolle --column manager=Chef --column manager-key=Nr --column disabled=Gesperrt";
    solve(POLICY, staff, &format!("--column user=wer {options}"))
        .has(0, &["draft: jo\nsign: ida", "1 account"]);
    solve(OPEN, "user\nida\n", "--column role=Rolle")
        .has(2, &["no column is headed \"Rolle\"", "\"user\""]);
    solve(OPEN, "user,a\nida,b\n", "--column roel=a").has(2, &["\"role\""]);
    let by_site = OPEN.replace("\"separation\"", r#""separation", "level": "site""#);
    assert_eq!(
        solve(&by_site, "user,site,Ort\nida,a,c\njo,b,c\n", "--column site=Ort").out,
        "unsat\n"
    );
}

#[test]
fn a_manager_in_doubt_is_an_error() {
    solve(POLICY, "user,Chef\nida,\n", "")
        .has(2, &["line 1", "\"Chef\"", "reports to", "--column manager="]);
    solve(POLICY, "Login,Name,Manager\na,Jo,\nb,Jo,\nc,Kai,Jo\n", "")
        .has(2, &["line 4", "two people"]);
    solve(POLICY, "Login,ID,Employee ID,Boss\na,1,2,\nb,2,3,\nc,3,1,2\n", "")
        .has(2, &["manager-key"]);
    solve(OPEN, "Name,Email,Role\nJo,a@x.org,Lead\nJo,b@x.org,User\n", "").has(2, &["two people"]);
}

#[test]
fn an_inactive_account_gets_no_step() {
    for (heading, active, inactive) in [
        ("Enabled", "True", "False"),
        ("accountEnabled", "1", "0"),
        ("is_disabled", "", "yes"),
        ("Employment Status", "Active", "TERMINATED"),
        ("state", "active", "blocked"),
        ("userAccountControl", "66048", "514"),
        ("Termination Date", "", "30/06/2019"),
    ] {
        let staff = |second| format!("user,{heading}\nida,{active}\njo,{second}\n");
        assert_eq!(
            solve(OPEN, &staff(inactive), "").has(0, &["1 account(s)", ": jo"]).out,
            "unsat\n"
        );
        assert!(solve(OPEN, &staff(active), "").out.starts_with("sat"), "{heading}");
    }
    let listed = OPEN.replace("[],", r#"["ida", "jo"],"#);
    solve(&listed, "user,active\nida,yes\nJO,no\n", "")
        .has(2, &["line 3", "may be the user \"jo\""]);
    let with_roles = "user,role,manager,active\nida,Lead,,no\njo,User,ida,yes\n";
    assert_eq!(solve(POLICY, with_roles, "").out, "unsat\n");
}

#[test]
fn a_status_in_doubt_is_an_error_until_it_is_explained() {
    let staff = "user,Status\nida,Active\njo,On leave\n";
    solve(OPEN, staff, "").has(2, &["line 3", "\"On leave\"", "--status"]);
    solve(OPEN, "user,Enabled\nida,yes\njo,\n", "").has(2, &["line 3"]);
    assert_eq!(solve(OPEN, staff, "--status 'on leave=inactive'").out, "unsat\n");
    solve(OPEN, staff, "--status 'on leave=active'").has(0, &["draft: "]);
    solve(OPEN, staff, "--column status=")
        .has(0, &["draft: ", "nothing uses the column(s) \"Status\""]);
}

#[test]
fn only_the_columns_that_nothing_uses_are_named() {
    let by_group = OPEN.replace("\"separation\"", r#""separation", "level": "group""#);
    let run = solve(&by_group, "user,Group,State,Phone\nida,a,Ohio,1\njo,a,Iowa,2\n", "");
    assert_eq!(run.has(0, &["column(s) \"State\", \"Phone\";"]).out, "unsat\n");
    solve(&by_group, "user,Group\nida,NULL\njo,NULL\n", "").has(0, &["draft: ", "a unit alone"]);
}

#[test]
fn a_quote_that_is_not_closed_is_an_error() {
    solve(OPEN, "user,site\nida,\"York\njo,York\n", "").has(2, &["line 2", "quote"]);
    solve(OPEN, "\"user,site\nida,York\n", "").has(2, &["line 1", "quote"]);
    solve(OPEN, "user,site\nida,York\n# was,\"Hull\njo,York\n", "").has(0, &["draft: "]);
}
