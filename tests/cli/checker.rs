//! The checker accepts and rejects plans by the definition of each type.

use serde_json::{Value, json};
use wspkit::{Instance, Plan, verify};

fn instance(constraint: &Value) -> Instance {
    let instance = json!({
        "steps": ["a", "b", "c"], "users": ["w", "x", "y", "z"],
        "levels": {"team": [["w", "x"]]}, "relations": {"trusts": [["w", "y"]]},
        "management": {"reports_to": {"w": "x", "x": "y"}},
        "constraints": [constraint],
    });
    instance.to_string().parse().unwrap()
}

/// `users` has one letter for each of the steps a, b and c.
fn plan(instance: &Instance, users: &str) -> Plan {
    let text =
        ["a", "b", "c"].iter().zip(users.chars()).map(|(step, user)| format!("{step}: {user}\n"));
    Plan::from_bytes(instance, "plan", text.collect::<String>().as_bytes()).unwrap()
}

#[test]
fn each_type_accepts_valid_plans_and_rejects_broken_ones() {
    let all = ["a", "b", "c"];
    let cases = [
        (json!({"type": "separation", "steps": all}), "wxy", "wxw www"),
        (json!({"type": "separation", "steps": ["a", "a"]}), "", "wxy"),
        (json!({"type": "separation", "steps": all, "level": "team"}), "wyz", "wxy"),
        (json!({"type": "binding", "steps": all}), "xxx", "xxy yxx"),
        (json!({"type": "binding", "steps": all, "level": "team"}), "wxw yyy", "wxy yzy"),
        (json!({"type": "same", "left": ["a"], "right": ["b", "c"]}), "wxw wwx", "wxx"),
        (json!({"type": "same", "left": ["a"], "right": ["b"], "level": "team"}), "wxy", "yzy"),
        (json!({"type": "different", "left": ["a"], "right": ["b", "c"]}), "wwx", "www"),
        (
            json!({"type": "different", "left": ["a"], "right": ["b"], "level": "team"}),
            "wyw",
            "wxy",
        ),
        (json!({"type": "counting", "min": 2, "max": 2, "steps": ["a", "b"]}), "wwx www", "wxw"),
        (json!({"type": "counting", "min": 1, "max": 2, "steps": all}), "wwx", "www"),
        (
            json!({"type": "counting", "min": 1, "max": 2, "steps": all, "weights": {"a": 2}}),
            "wxx",
            "wwx",
        ),
        (
            json!({"type": "counting", "min": 1, "max": 2, "steps": all, "level": "team"}),
            "wxy",
            "wxw",
        ),
        (json!({"type": "at_most", "limit": 2, "steps": all}), "wxw", "wxy"),
        (json!({"type": "at_most", "limit": 2, "steps": all, "level": "team"}), "wxy", "wyz"),
        (json!({"type": "at_least", "limit": 2, "steps": all}), "wxw", "www"),
        (json!({"type": "at_least", "limit": 2, "steps": all, "level": "team"}), "wxy", "wxw"),
        (
            json!({"type": "related", "relation": "trusts", "left": ["a"], "right": ["b", "c"]}),
            "wxy",
            "yww wxz",
        ),
        (
            json!({"type": "related", "relation": "senior_to", "left": ["a"], "right": ["b"]}),
            "ywz xwz",
            "wxz yyz zwz",
        ),
        (
            json!({"type": "one_team", "steps": ["a", "b"], "teams": [["w", "x"], ["x", "y"]]}),
            "wxz xyz",
            "wyz zzz",
        ),
        (
            json!({"type": "super_user", "limit": 2, "steps": all, "users": ["w", "x"]}),
            "wxw xyz",
            "wwy",
        ),
        (
            json!({"type": "assignment_dependent", "if_step": "a", "if_users": ["w"], "then_step": "b", "then_users": ["x"]}),
            "wxz yzz",
            "wyz",
        ),
        (json!({"type": "capacity", "user": "w", "limit": 1}), "wxx", "wxw"),
        (json!({"type": "capacity", "user": "w", "limit": 1, "weights": {"c": 2}}), "wxx", "xxw"),
    ];
    for (constraint, valid, broken) in cases {
        let instance = instance(&constraint);
        for (plans, expected) in [(valid, vec![]), (broken, vec![Some(0)])] {
            for users in plans.split_whitespace() {
                let violations = verify(&instance, &plan(&instance, users));
                let found: Vec<_> =
                    violations.iter().map(|violation| violation.constraint).collect();
                assert_eq!(found, expected, "{constraint} on {users}");
            }
        }
    }
}

#[test]
fn every_violation_is_listed() {
    let sandbox = crate::sandbox::Sandbox::new();
    sandbox.write("plan", "create-order: cy\napprove-order: cy\nsign-receipt: ana\ncreate-payment: dee\napprove-payment: dee\n");
    let expected = [
        "dee is not authorized for create-payment",
        "countersign-receipt has no user",
        "no self-approval",
        "the buyer signs",
        "four eyes",
    ];
    let run = sandbox.run("wsp verify data/purchase-order.json plan").has(1, &expected);
    assert_eq!(run.out.lines().count(), 1 + expected.len());
}
