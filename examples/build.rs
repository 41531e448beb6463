//! Builds a policy in code, finds that it has no plan, and asks why and what to change.

use wspkit::{Constraint, Instance, Options, Remedy};

fn main() -> wspkit::Result<()> {
    let instance = Instance::builder()
        .steps(["order", "approve", "pay"])
        .users(["ana", "bo", "cy"])
        .order("order", "approve")
        .order("approve", "pay")
        .role("buyer", ["ana", "bo"], ["order", "pay"])
        .authorize("bo", ["approve"])
        .unit("site", ["ana", "bo"])
        .constraint(Constraint::separation(["order", "approve"]).named("four eyes"))
        .constraint(Constraint::separation(["approve", "pay"]).on_level("site"))
        .build()?;

    let options = Options::new();
    if let Some(why) = wspkit::explain(&instance, &options)? {
        print!("{why}");
    }
    print!("{}", wspkit::repair(&instance, Remedy::Grant, &options)?);
    Ok(())
}
