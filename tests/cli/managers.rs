//! The usual rules about managers and units, and further approvers.

use crate::flows::model;
use crate::sandbox::Sandbox;

pub const STAFF: &str = "user,name,manager,site,Second,Cover
top,Tea Top,,York,Bea Boss,
bea,Bea Boss,top,York,,kai
ida,Ida Lund,bea,Hull,,
kai,Kai Moe,bea,York,,
";

/// The task `ask`, and then the task `allow` with one property.
pub fn asking(property: &str, value: &str) -> String {
    let allow = format!(
        "<userTask id='allow'><extensionElements><c:properties><c:property name='{property}' value='{value}'/></c:properties></extensionElements></userTask>"
    );
    model(&format!("<userTask id='ask'/>{allow}"), "in>ask>allow")
}

/// For each user who may ask: who may then allow.
fn approvers(sandbox: &Sandbox, files: &str) -> String {
    let of = |user| {
        let found =
            sandbox.run(&format!("wsp candidates {files} --assign ask={user} --json")).json();
        let users =
            found["candidates"]["allow"].as_array().unwrap_or_else(|| panic!("{found}")).iter();
        users.map(|user| user.as_str().unwrap()).collect::<Vec<_>>().join("+")
    };
    ["top", "bea", "ida", "kai"].map(of).join(" ")
}

#[test]
fn a_property_says_the_usual_rules() {
    let sandbox = Sandbox::new();
    sandbox.write("staff.csv", STAFF);
    let both = "--column approver=Second --column deputy=Cover";
    let cases = [
        ("wsp:manager-of", "ask", "", " top bea bea"),
        ("wsp:senior-to", "ask", "", " top top+bea top+bea"),
        ("wsp:manager-of", "ask", both, "bea top bea+kai bea"),
        ("wsp:senior-to", "ask", both, "bea top top+bea+kai top+bea"),
        ("wsp:same-unit-as", "ask: site", "", "top+bea+kai top+bea+kai ida top+bea+kai"),
        ("wsp:other-unit-than", "ask:Site", "", "ida ida top+bea+kai ida"),
    ];
    for (property, value, options, expected) in cases {
        sandbox.write("m.bpmn", asking(property, value));
        let files = format!("m.bpmn --staff staff.csv {options}");
        assert_eq!(approvers(&sandbox, &files), expected, "{property} {options}");
        sandbox.out(&format!("wsp convert {files} --to json -o p.json"));
        assert_eq!(approvers(&sandbox, "p.json"), expected, "{property} {options}");
    }
}

#[test]
fn a_rule_that_cannot_be_read_is_an_error_at_its_line() {
    let sandbox = Sandbox::new();
    sandbox.write("staff.csv", STAFF);
    sandbox.write("p.json", r#"{"users": ["ida"]}"#);
    let cases = [
        ("wsp:same-unit-as", "ask", "--staff staff.csv", "takes a task and a level"),
        ("wsp:same-unit-as", "ask: floor", "--staff staff.csv", "unknown level \"floor\""),
        ("wsp:manager-of", "allow", "--staff staff.csv", "must name another task"),
        ("wsp:manager-of", "ask", "", "no management tree"),
    ];
    for (property, value, options, cause) in cases {
        sandbox.write("m.bpmn", asking(property, value));
        sandbox
            .run(&format!("wsp solve p.json --process m.bpmn {options}"))
            .has(2, &["m.bpmn: line 3", cause]);
    }
    sandbox.write("staff.csv", STAFF.replace(",kai\n", ",kay\n"));
    sandbox
        .run("wsp solve m.bpmn --staff staff.csv --column deputy=Cover")
        .has(2, &["line 3: unknown deputy \"kay\""]);
}
