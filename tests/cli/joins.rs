//! Several staff, rights and conflicts files, read together.

use wspkit::Reader;

use crate::sandbox::Sandbox;
use crate::sheets::{OPEN, ROLES, check};
use crate::tables::{SENIOR, TWO_SITES, assumptions, plan};

const HR: &str = "Employee ID,Name,Login,Job Title,Status\n1,Ida Lund,ida,Lead,Active\n2,Jo Berg,jo,Analyst,Active\n3,Kai Moe,kai,Analyst,Terminated";
const MEMBERS: &str = "User,Role\nida,Clerk\njo,Clerk\njo,Lead\nkai,Lead";
const TASKS: &str = "Role,Task\nClerk,draft\nLead,sign";

#[test]
fn people_their_roles_and_the_roles_tasks_are_joined_in_either_order() {
    let [hr, members, tasks] = [("staff", HR), ("staff", MEMBERS), ("rights", TASKS)];
    check(
        OPEN,
        &[
            (&[hr, members, tasks], "ida:d jo:ds"),
            (&[members, hr, tasks], "ida:d jo:ds"),
            (&[hr, members, tasks, ("role", "Job Title")], "ida:ds jo:ds"),
            (&[hr, ("rights", MEMBERS)], "!goes with --staff"),
        ],
    );
    assert!(
        assumptions(OPEN, &[hr, members, tasks])
            .contains("\"Job Title\" names roles, but gives none")
    );
    assert_eq!(assumptions(OPEN, &[hr, members, tasks, ("ignore", "Job Title")]), "");
}

#[test]
fn tables_that_may_not_join_are_a_doubt() {
    let hr = ("staff", "Login,Status\nida,Active\njo,Terminated");
    check(
        ROLES,
        &[
            (&[hr, ("staff", "Email,Role\ni.lund@x.org,Lead\nj.berg@x.org,Lead")], "!do not join"),
            (&[hr, ("staff", "User,Role\nida,Lead\nJO,Lead")], "!spell them alike"),
            (&[hr, ("staff", "User,Role\nida,Lead\njo@x.org,Lead")], "!spell them alike"),
            (&[("staff", "User,Role\nida,Lead"), ("staff", "User,Role\njo,Clerk")], "ida:s jo:d"),
        ],
    );
}

#[test]
fn a_role_that_has_run_out_in_one_table_leaves_the_others() {
    let hr = ("staff", "Login,Role\nida,Clerk\njo,Clerk");
    let with = |heading: &str| format!("User,Role,{heading}\nida,Lead,2020-01-31\njo,Lead,");
    check(
        ROLES,
        &[
            (&[hr, ("staff", &with("Valid To"))], "ida:d jo:ds"),
            (&[hr, ("staff", &with("Assignment End"))], "ida:d jo:ds"),
            (&[hr, ("staff", &with("End Date"))], "jo:ds"),
            (&[hr, ("staff", &with("Account Expires"))], "jo:ds"),
        ],
    );
}

#[test]
fn a_further_account_gets_no_role_from_a_later_table() {
    let hr = ("staff", "Login,Staff No\nida,7\nadm-ida,7\nold-ida,7");
    let members = (
        "staff",
        "User,Role,Status\nida,Clerk,disabled\nadm-ida,Lead,active\nold-ida,Clerk,active",
    );
    check(ROLES, &[(&[hr, members], "adm-ida:ds")]);
}

#[test]
fn managers_and_units_may_come_from_any_table_and_must_agree() {
    let people = ("staff", "user,status\nida,active\njo,active");
    let bosses = ("staff", "user,manager\njo,ida");
    assert_eq!(plan(SENIOR, &[people, bosses]), "jo ida");
    assert_eq!(plan(SENIOR, &[("staff", "user,manager\nida,\njo,ida"), people]), "jo ida");
    assert!(plan(SENIOR, &[people, people]).contains("need a manager column"));
    let another = ("staff", "user,manager\njo,kai\nkai,");
    assert!(
        plan(SENIOR, &[people, bosses, another])
            .contains("\"kai\" here, and \"ida\" in an earlier file")
    );
    let york = ("staff", "user,site\nida,York");
    assert_eq!(plan(TWO_SITES, &[york, ("staff", "user,site\njo,York")]), "unsat");
    assert!(
        plan(TWO_SITES, &[york, ("staff", "user,site\nida,Hull")])
            .contains("\"Hull\" here, and \"York\"")
    );
}

#[test]
fn rights_and_conflicts_add_up() {
    let staff = ("staff", "user,role\nida,Clerk\njo,Lead");
    check(
        OPEN,
        &[
            (
                &[("rights", "user,step\nida,draft"), ("rights", "user,step\njo,sign\nida,file")],
                "ida:df jo:s",
            ),
            (
                &[("rights", "user,step\nida,draft"), ("rights", "user,step\nIda,sign")],
                "!may be one person",
            ),
            (&[staff, ("rights", TASKS), ("rights", "Role,file\nClerk,x")], "ida:df jo:s"),
            (&[staff, ("rights", TASKS), ("rights", "user,step\njo,file")], "ida:d jo:sf"),
            (&[("conflicts", "draft,sign"), ("conflicts", "sign,file")], "d/s s/f"),
        ],
    );
}

#[test]
fn the_released_calls_still_replace() {
    let reader = Reader::new().add_staff_bytes("a", b"user\nida").unwrap();
    let instance =
        reader.staff_bytes("b", b"user\njo").unwrap().read_bytes("policy", OPEN.as_bytes());
    assert_eq!(instance.unwrap().users().collect::<Vec<_>>(), ["jo"]);
}

#[test]
fn the_first_table_says_who_is_listed_also_in_a_benchmark() {
    let sandbox = Sandbox::new();
    sandbox.write("p.json", r#"{"steps": ["draft", "sign"], "users": []}"#);
    sandbox.write("hr.csv", "Login,Status\nida,Active\n");
    sandbox.write("members.csv", "User,Role\nida,Clerk\njo,Lead\n");
    sandbox.write("tasks.csv", TASKS);
    let files = "p.json --staff hr.csv --staff members.csv --rights tasks.csv";
    sandbox
        .run(&format!("wsp check {files} --strict"))
        .has(3, &["not in this file, and keep them: jo"]);
    sandbox.run(&format!("wsp solve {files} --unlisted-inactive")).has(0, &["unsat"]);
    sandbox.out(&format!("wsp bench {files} --solver auto --timeout 20 -o runs.csv"));
    assert!(sandbox.read("runs.csv").contains(",sat,"));
}
