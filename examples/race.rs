//! Lets strategies race on a file, each on a thread of its own. The first to answer cancels the rest.

use wspkit::{Cancel, Instance, Options};

fn main() -> wspkit::Result<()> {
    let path = std::env::args_os().nth(1).unwrap_or("data/suite/phase-38/1.txt".into());
    let (instance, cancel) = (&Instance::read(path)?, &Cancel::new());
    std::thread::scope(|scope| {
        for name in ["pattern", "varisat", "varisat:direct"] {
            let options = Options::new().strategy(name.parse()?).cancel_with(cancel);
            scope.spawn(move || match wspkit::solve(instance, &options) {
                Ok(answer) => {
                    cancel.cancel();
                    println!("{name}: {}", answer.verdict);
                }
                Err(error) => println!("{name}: {error}"),
            });
        }
        Ok(())
    })
}
