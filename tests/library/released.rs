//! A program against the first release, which uses every item of it. It must go on compiling and
//! passing as it is.

use std::borrow::Cow;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::str::FromStr;
use std::time::Duration;

use serde::Serialize;
use wspkit::{
    Answer, Candidates, Cnf, Conflicting, Decision, Encoding, Error, Explanation, External,
    FewestUsers, Format, Instance, Join, Monitor, Options, Partition, Plan, Plans, Reader,
    Resilience, Result, Shortage, Staffing, Statistics, Strategy, Verdict, Violation,
};

const ORDER: &str = "data/purchase-order.json";
const TRIANGLE: &str = "#Steps: 3\n#Users: 2\n#Constraints: 3\nSeparation-of-duty s1 s2
Separation-of-duty s2 s3\nSeparation-of-duty s1 s3\n";

/// Compiles only if each type has the traits.
macro_rules! implement {
    ([$($bounds:tt)*] $($type:ty),*) => {
        const _: () = {
            const fn has<T: $($bounds)*>() {}
            $(has::<$type>();)*
        };
    };
}

implement!([Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe]
    Answer, Candidates, Conflicting, Decision, Encoding, Explanation, External, FewestUsers, Format,
    Instance, Join, Options, Partition, Plan, Reader, Resilience, Shortage, Staffing, Statistics,
    Strategy, Verdict, Violation);
implement!([Send + Sync + Unpin + UnwindSafe + RefUnwindSafe] Cnf<'_>, Monitor);
implement!([Send + Sync + Unpin + Iterator<Item = Result<Plan>>] Plans<'_>);
implement!([Send + Sync + std::error::Error + 'static] Error);
implement!([Copy] Encoding, Format, Join, Staffing, Verdict);
implement!([Eq] Candidates, Decision, Encoding, External, Format, Join, Partition, Staffing, Strategy, Verdict);
implement!([Hash] Verdict);
implement!([Default] Encoding, Join, Options, Reader, Staffing, Statistics, Strategy);
implement!([Display] Decision, Explanation, External, Plan, Strategy, Verdict, Violation);
implement!([FromStr<Err = Error>] Encoding, External, Instance, Strategy);
implement!([Serialize] Answer, Conflicting, FewestUsers, Plan, Resilience, Shortage, Statistics, Verdict, Violation);
implement!([serde::de::DeserializeOwned] Statistics);

#[cfg(feature = "cli")]
const _: fn() -> std::process::ExitCode = wspkit::run_command_line;

#[test]
fn reading_and_writing() -> Result<()> {
    let instance = Instance::read(ORDER)?;
    let names: Vec<Cow<'_, str>> =
        instance.steps().take(1).chain(instance.users().take(1)).collect();
    let warnings: &[String] = instance.warnings();
    assert!(names == ["create-order", "ana"] && warnings.is_empty());
    for format in [Format::Json, Format::List, Format::Matrix] {
        let text: String = TRIANGLE.parse::<Instance>()?.to_text(format)?;
        assert_eq!(Reader::new().read_bytes("text", text.as_bytes())?.steps().count(), 3);
    }
    let reader = Reader::new()
        .staff_bytes("staff", b"user\nana\nbo\ncy\ndee\neli\nflo\n")?
        .rights_bytes("rights", b"user,step\nflo,create-order\n")?;
    assert_eq!(reader.read(ORDER)?.users().count(), 6);
    for missing in [Reader::new().rights("missing"), Reader::new().staff("missing")] {
        let Err(Error::Io { file, cause, .. }) = missing else { panic!("{missing:?}") };
        assert_eq!((&*file, cause.kind()), ("missing", std::io::ErrorKind::NotFound));
    }
    let Err(Error::Input { file, line, cause, .. }) = "{\n!".parse::<Instance>() else { panic!() };
    assert!(file == "text" && line == 2_usize && cause.contains("JSON"));
    let messages = [Error::Usage, Error::Unsupported, Error::SolverFailed, Error::WrongAnswer];
    assert!(messages.iter().all(|kind| kind("why".to_owned()).to_string() == "why"));
    assert_ne!(Error::Timeout.to_string(), Error::Interrupted.to_string());
    Ok(())
}

#[test]
fn solving_and_checking() -> Result<()> {
    let (instance, folder) = (Instance::read(ORDER)?, tempfile::tempdir().unwrap());
    for join in [Join::Cheapest, Join::Sparse, Join::Transform] {
        let options = Options::new().strategy("mwp".parse()?).join(join).threads(2);
        let Answer { verdict, plan, statistics, .. } =
            wspkit::solve(&instance, &options.timeout(Duration::from_secs(60)))?;
        assert!(match verdict {
            Verdict::Sat => wspkit::verify(&instance, &plan.unwrap()).is_empty(),
            Verdict::Unsat | Verdict::Unknown => false,
        });
        let Statistics {
            engines,
            kernel_steps,
            kernel_users,
            kernel_constraints,
            components,
            cnf_variables,
            cnf_clauses,
            conflicts,
            kernel_s,
            encode_s,
            search_s,
            verify_s,
            ..
        } = statistics;
        let _: (Vec<String>, [usize; 4], [f64; 4]) = (
            engines,
            [kernel_steps, kernel_users, kernel_constraints, components],
            [kernel_s, encode_s, search_s, verify_s],
        );
        assert_eq!((cnf_variables, cnf_clauses, conflicts), (0_usize, 0_usize, 0_u64));
    }
    let plan = Plan::from_pairs(&instance, [("create-order", "cy"), ("approve-order", "cy")])?;
    let faults: Vec<Violation> = wspkit::verify(&instance, &plan);
    assert!(faults.iter().any(|own| own.constraint == Some(1_usize) && own.message.contains("cy")));
    let path = folder.path().join("plan");
    std::fs::write(&path, plan.to_string()).unwrap();
    assert!(Plan::read(&instance, &path)?.iter().eq(plan.iter()));
    assert_eq!(
        Plan::from_bytes(&instance, "plan", b"create-order: bo")?.user("create-order").unwrap(),
        "bo"
    );
    let refuted =
        wspkit::solve(&TRIANGLE.parse()?, &Options::new().proof(folder.path().join("p")))?;
    assert!(refuted.verdict == Verdict::Unsat && folder.path().join("p.cnf").exists());
    let external: External = format!("own='{}' {{cnf}}", env!("CARGO")).parse()?;
    assert!(Strategy::with_externals("own:direct", &[external])?.to_string().starts_with("own"));
    let Partition { weight, parts, .. } =
        wspkit::max_weighted_partition(2, 2, |part: usize, set: u64| i64::from(set == 1 << part))?;
    assert_eq!((weight, parts), (2_i128, vec![1_u64, 2]));
    Ok(())
}

#[test]
fn encoding_and_decoding() -> Result<()> {
    let (instance, folder) = (TRIANGLE.parse()?, tempfile::tempdir().unwrap());
    for encoding in [Encoding::Sparse, Encoding::Direct, Encoding::Pattern] {
        let (cnf, mut text): (Cnf<'_>, _) =
            (wspkit::encode(&instance, encoding, false)?, Vec::new());
        cnf.write(&mut text).unwrap();
        let size: (usize, usize, Option<Verdict>) = (cnf.variables(), cnf.clauses(), cnf.settled());
        assert!(String::from_utf8_lossy(&text).contains(&format!("p cnf {} {}", size.0, size.1)));
        let [formula, output] = ["f", "out"].map(|name| folder.path().join(name));
        std::fs::write(&formula, &text).and_then(|()| std::fs::write(&output, "UNSAT")).unwrap();
        assert_eq!(wspkit::decode(&instance, formula, output)?.verdict, Verdict::Unsat);
        assert_eq!(wspkit::decode_bytes(&instance, &text, b"UNSAT")?.verdict, Verdict::Unsat);
    }
    Ok(())
}

#[test]
fn asking_questions() -> Result<()> {
    let (instance, triangle, options) = (Instance::read(ORDER)?, TRIANGLE.parse()?, Options::new());
    let Explanation { constraints, shortage, .. } = wspkit::explain(&triangle, &options)?.unwrap();
    let Conflicting { position, line, name, demand, .. } = constraints[2].clone();
    assert_eq!((position, line, name), (2_usize, Some(6_usize), None::<String>));
    let Shortage { steps, users, message, .. } = shortage.unwrap();
    let (_, lists): ([String; 2], [Vec<String>; 2]) = ([demand, message], [steps, users]);
    assert_eq!(lists.map(|list| list.len()), [3, 2]);
    assert!(wspkit::min_users(&triangle, Staffing::Authorized, &options)?.is_none());
    let FewestUsers { users, plan, .. } =
        wspkit::min_users(&triangle, Staffing::AnyUsers, &options)?.unwrap();
    assert_eq!((users, plan.iter().count()), (3_usize, 3));
    let Resilience { resilience, blocking, .. } = wspkit::resilience(&instance, &options)?.unwrap();
    let blocking: Vec<&str> = blocking.iter().map(String::as_str).collect();
    assert_eq!(blocking.len(), resilience + 1);
    let blocked = instance.clone().in_progress(&[], &blocking)?;
    assert_eq!(wspkit::plans(&blocked, &options).count(), 0);
    Ok(())
}

#[test]
fn monitoring() -> Result<()> {
    let mut monitor = Monitor::new(&Instance::read(ORDER)?, &Options::new());
    let Candidates { step, users, .. } = monitor.candidates()?.remove(0);
    assert_eq!((step, users), ("create-order".to_owned(), vec!["ana".to_owned(), "cy".to_owned()]));
    assert_eq!(monitor.may("create-order", "bo")?, Decision::DeadEnd);
    assert_eq!(monitor.may("create-order", "eli")?, Decision::NotAuthorized);
    assert_eq!(
        monitor.may("approve-order", "cy")?,
        Decision::NotReady(vec!["create-order".into()])
    );
    monitor.set_absent("ana", true)?;
    assert_eq!(monitor.take("create-order", "ana")?, Decision::Absent);
    monitor.set_absent("ana", false)?;
    assert!(monitor.can_finish()? && Decision::Allowed.is_allowed());
    monitor.record("create-order", "cy")?;
    assert_eq!(monitor.may("create-order", "ana")?, Decision::AlreadyDone("cy".into()));
    assert!(
        matches!(monitor.may("approve-order", "cy")?, Decision::Violates(rule) if rule.contains("self"))
    );
    Ok(())
}
