//! Where output goes, and what happens when it cannot.

use crate::sandbox::Sandbox;

#[test]
fn a_closed_pipe_is_no_error() {
    let run = Sandbox::new().run("{ wsp generate phase -k 50 -n 5000; echo $? >&2; } | head -c 1");
    assert_eq!((run.out.as_str(), run.err.as_str()), ("{", "0\n"));
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_an_error() {
    let sandbox = Sandbox::new();
    for command in [
        "solve path.txt > /dev/full",
        "encode path.txt -o /dev/full",
        "solve triangle.txt --proof /dev/full",
        "bench path.txt --solver auto --timeout 5 -o /dev/full",
    ] {
        sandbox.run(&format!("wsp {command}")).has(2, &["No space left"]);
    }
}

#[test]
fn a_failed_write_leaves_the_old_file_and_no_other() {
    let sandbox = Sandbox::new();
    sandbox.write("out/kept", "old");
    sandbox
        .run("ulimit -f 8; wsp generate phase -k 50 -o out/kept")
        .has(2, &["out/kept", "too large"]);
    assert_eq!(
        (sandbox.read("out/kept"), sandbox.out("ls -A out")),
        ("old".into(), "kept\n".into())
    );
}

#[test]
fn colour_follows_no_color() {
    let sandbox = Sandbox::new();
    assert!(sandbox.out("unset NO_COLOR; CLICOLOR_FORCE=1 wsp --help").contains('\u{1b}'));
    assert!(!sandbox.out("NO_COLOR=1 CLICOLOR_FORCE=1 wsp --help").contains('\u{1b}'));
}

#[test]
fn completions_know_the_commands() {
    for shell in ["bash", "zsh", "fish"] {
        Sandbox::new()
            .run(&format!("wsp completions {shell}"))
            .has(0, &["min-users", "sat-exit-codes"]);
    }
}
