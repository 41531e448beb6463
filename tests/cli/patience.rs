//! Waiting for what another process does.

use std::time::Duration;

#[track_caller]
pub fn eventually(what: &str, holds: impl Fn() -> bool) {
    let waited = (0..3000).any(|_| {
        holds() || {
            std::thread::sleep(Duration::from_millis(10));
            false
        }
    });
    assert!(waited, "waited in vain for {what}");
}
