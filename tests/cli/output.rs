//! Where output goes, and what happens when it cannot.

use crate::sandbox::{Sandbox, eventually};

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

#[test]
fn a_descriptor_is_added_to_and_never_replaced() {
    let sandbox = Sandbox::new();
    let text = sandbox.out("wsp convert path.txt --to list");
    sandbox.out("ln -s /dev/stdout link");
    for (output, redirection) in
        [("/dev/stdout", ">>"), ("link", ">"), ("log", ">>"), ("/dev/fd/3", "3>&1 >")]
    {
        let script =
            format!("echo before; wsp convert path.txt --to list -o {output} 3>&1; echo after");
        sandbox.out(&format!("rm -f log; {{ {script}; }} {redirection} log"));
        assert_eq!(sandbox.read("log"), format!("before\n{text}after\n"), "{output}");
    }
}

#[test]
fn a_link_stays_and_the_file_behind_it_is_written() {
    let sandbox = Sandbox::new();
    sandbox.out("mkdir out; ln -s ../target out/link; ln -s loop loop");
    for format in ["list", "json"] {
        sandbox.out(&format!("wsp convert path.txt --to {format} -o out/link; test -L out/link"));
        assert_eq!(
            sandbox.read("target"),
            sandbox.out(&format!("wsp convert path.txt --to {format}"))
        );
    }
    sandbox.run("wsp convert path.txt --to list -o loop").has(2, &["loop: "]);
}

#[test]
#[cfg(target_os = "linux")]
fn no_signal_leaves_a_temporary_file() {
    let sandbox = Sandbox::new();
    sandbox.out("mkdir out; wsp generate phase -k 90 --separations 260 -o hard.json");
    for signal in ["INT", "TERM", "KILL"] {
        let mut child =
            sandbox.command("exec wsp solve hard.json --proof out/p 2> /dev/null").spawn().unwrap();
        let descriptors = format!("ls -l /proc/{}/fd", child.id());
        eventually("the open file", || sandbox.run(&descriptors).out.contains("/out/"));
        sandbox.out(&format!("kill -{signal} {}", child.id()));
        child.wait().unwrap();
        eventually("an empty folder", || sandbox.out("ls -A out").is_empty());
    }
}

#[test]
fn a_proof_with_no_place_for_its_formula_is_refused_before_solving() {
    let sandbox = Sandbox::new();
    sandbox.out("mkdir p.cnf");
    for (path, cause) in
        [("-", "file name"), ("/dev/fd/1", "file name"), ("/dev/null", "file name"), ("p", "p.cnf")]
    {
        sandbox.run(&format!("wsp solve path.txt --proof {path}")).has(2, &[cause]);
    }
}

#[test]
fn plans_as_json_come_as_they_are_found() {
    let sandbox = Sandbox::new();
    sandbox.write("open.txt", "#Steps: 20\n#Users: 20\n");
    let endless = "wsp solve open.txt --plans 1000000000000 --json";
    assert!(
        sandbox
            .out(&format!("{endless} | head -c 9999"))
            .starts_with(r#"{"verdict":"sat","plan":{"s1""#)
    );
    let cut_short = sandbox.run(&format!("{endless} --timeout 0.5")).has(3, &["time limit"]).json();
    assert!(cut_short["complete"].is_null() && cut_short["plans"][0] == cut_short["plan"]);
}

#[test]
fn no_output_replaces_an_input() {
    let sandbox = Sandbox::new();
    let files =
        [("w.cnf", crate::sandbox::TRIANGLE), ("r", "user,step\nu1,s1\n"), ("c", "s1,s2\n")];
    files.iter().for_each(|(name, text)| sandbox.write(name, text));
    sandbox.out("ln -s w.cnf link");
    for command in [
        "encode w.cnf -o w.cnf",
        "encode w.cnf --wcnf -o link",
        "encode - -o w.cnf < w.cnf",
        "encode w.cnf --rights r -o ./r",
        "kernel link -o w.cnf",
        "kernel w.cnf --conflicts c -o c",
        "convert w.cnf --rights r --to json -o r",
        "solve w.cnf --solver varisat --proof w",
        "generate rights r -k 1 --separations 0 --at-most 0 -o r",
    ] {
        sandbox.run(&format!("wsp {command}")).has(2, &["would overwrite the input"]);
        files.iter().for_each(|(name, text)| assert_eq!(sandbox.read(name), *text, "{command}"));
    }
    sandbox.out("wsp convert link --to json -o w.cnf");
    assert!(sandbox.read("w.cnf").starts_with('{'));
}

#[test]
fn a_list_of_plans_is_closed_after_a_signal() {
    let sandbox = Sandbox::new();
    sandbox.write("free.txt", "#Steps: 30\n#Users: 30\n");
    let run = sandbox.run(
        "wsp solve free.txt --plans 999999999 --json > plans & until [ -s plans ]; do sleep 0.01; done
        kill -TERM $!; code=0; wait $! || code=$?; cat plans; exit $code",
    );
    let listed = run.has(130, &["there may be more"]).json();
    assert!(listed["complete"].is_null() && listed["plans"][0].is_object());
}
