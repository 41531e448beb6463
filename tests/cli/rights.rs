//! Rights as role-mining sets and Casbin policies have them.

use crate::sandbox::Sandbox;

const POLICY: &str = r#"{"steps": ["draft", "sign"], "users": [],
    "constraints": [{"type": "separation", "steps": ["draft", "sign"]}]}"#;
const SOLVE: &str = "wsp solve policy.json --rights given";
const GENERATE: &str = "wsp generate rights given -k 2 --separations 1 --at-most 0 --format list";

fn with(rights: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("policy.json", POLICY);
    sandbox.write("given", rights);
    sandbox
}

#[test]
fn every_form_gives_the_same_rights() {
    let pairs = "  ida   draft\n  ida    sign\n   jo    sign\n";
    let generated = with(pairs).out(GENERATE);
    for rights in [
        pairs,
        "user,permission\nida,draft\nida,sign\njo,sign\n",
        "# two users\n\nida\tdraft\tsign\njo\tsign\n",
        "ida draft sign\njo sign\n",
        "p, ida, draft, do\np, ida, sign, do\np, jo, sign, do, allow\n",
        "g, ida, lead\ng, jo, signer\ng, lead, signer\np, lead, draft\np, signer, sign\n",
        "p, ida, order, draft\np, ida, order, sign\np, jo, order, sign\n",
    ] {
        let sandbox = with(rights);
        assert_eq!(sandbox.out(SOLVE), "sat\ndraft: ida\nsign: jo\n", "{rights}");
        assert_eq!(sandbox.out(GENERATE), generated, "{rights}");
    }
}

#[test]
fn a_row_is_not_taken_for_the_header_of_a_grid() {
    let alone = with("kai\nida\tdraft\tsign\n");
    assert!(
        alone
            .out("wsp convert policy.json --rights given --to json")
            .contains(r#""ida": ["draft", "sign"]"#)
    );
    assert!(alone.out(GENERATE).contains("#Users: 2"));
    let numbers = with("7\t0\t1\n8\t1\n");
    numbers.write("policy.json", POLICY.replace("draft", "0").replace("sign", "1"));
    assert_eq!(numbers.out(SOLVE), "sat\n0: 7\n1: 8\n");
    assert_eq!(
        with("who\tdraft\tsign\nida\tx\t\njo\t\tx\n").out(SOLVE),
        "sat\ndraft: ida\nsign: jo\n"
    );
}

#[test]
fn what_denies_or_limits_a_right_is_refused_by_name() {
    for (rights, named) in [
        ("p, ida, draft, do, deny\n", "\"deny\""),
        ("p, ida, draft, deny\n", "\"deny\""),
        ("p, ida, york, draft, do\n", "york"),
        ("p, lead, draft, do\ng, ida, lead, york\n", "\"york\""),
        ("p, lead, draft, do\ng2, draft, papers\n", "\"g2\""),
        ("p, ida, *, do\n", "\"*\""),
        ("p, r.sub.Age > 18, draft, do\n", "Age > 18"),
        ("user,step,effect\nida,draft,deny\n", "\"effect\""),
        ("user step until\nida draft May\n", "\"until\""),
        ("ida,draft,deny\n", "\"deny\""),
        ("ida\tdraft\t-sign\n", "\"-sign\""),
        ("ida draft read\nida sign read\n", "\"read\""),
    ] {
        for command in [SOLVE, GENERATE] {
            with(rights).run(command).has(2, &["given: line ", named]);
        }
    }
    with("p, ida, sign, read\np, jo, sign, write\n")
        .run(SOLVE)
        .has(2, &["line 2", "\"read\" and \"write\""]);
}

#[test]
fn a_role_that_nobody_has_is_told_from_a_user_where_users_are_listed() {
    let sandbox = with("p, clerk, draft, do\np, lead, sign, do\ng, ida, clerk\n");
    sandbox.run(SOLVE).has(0, &["\"lead\" is taken for a user"]);
    sandbox.write("staff", "user\nida\n");
    assert_eq!(sandbox.out(&format!("{SOLVE} --staff staff")), "unsat\n");
}
