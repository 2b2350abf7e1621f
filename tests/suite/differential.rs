//! Generated programs must give the same answers in every mode.
//!
//! `LFCC_TEST_SEEDS=FIRST..END` tries other seeds.

use std::ops::Range;
use std::path::Path;
use std::{env, fs};

use crate::generator::{self, Dialect, QUERIES};
use crate::project::Project;
use crate::support::{self, MODES, Mode};
use crate::{loop_generator, writer_generator};

fn seeds() -> Range<u64> {
    let Ok(range) = env::var("LFCC_TEST_SEEDS") else { return 0..24 };
    let (first, end) = range.split_once("..").expect("LFCC_TEST_SEEDS is FIRST..END");
    first.parse().unwrap()..end.parse().unwrap()
}

#[test]
fn native_code_agrees_with_the_interpreter() {
    compare_all("flat", |seed| generator::program(seed, Dialect::Lf, false));
}

#[test]
fn deep_guards_agree_under_many_schedules() {
    compare_all("deep", |seed| generator::program(seed, Dialect::Lf, true));
}

#[test]
fn specialised_loops_agree_with_the_interpreter() {
    compare_all("loops", loop_generator::program);
}

#[test]
fn closures_and_difference_lists_agree_with_the_interpreter() {
    compare_all("writers", writer_generator::program);
}

/// Every mode shares the front end, so the answers that count here are those of a twin in plain LF.
#[test]
fn ghc_and_parlog_agree_with_plain_lf() {
    for seed in seeds() {
        let (dialect, deep) = ([Dialect::Ghc, Dialect::Parlog][seed as usize % 2], seed % 3 == 0);
        let twin = Project::new(&generator::program(seed, Dialect::PlainLf, deep));
        let answers = support::finish(&mut twin.run(MODES[0]));
        assert!(answers.status.success(), "seed {seed}: {}", answers.stderr);
        let text = generator::program(seed, dialect, deep);
        let name = format!("dialect.{}", dialect.extension());
        keep_if_wrong(
            seed,
            &name,
            &text,
            compare(&name, &text, seed % 5 != 4, Some(answers.stdout)),
        );
    }
}

fn compare_all(kind: &str, program: impl Fn(u64) -> String) {
    for seed in seeds() {
        let (name, text) = (format!("{kind}.lf"), program(seed));
        keep_if_wrong(seed, &name, &text, compare(&name, &text, seed % 4 != 3, None));
    }
}

fn keep_if_wrong(seed: u64, name: &str, text: &str, outcome: Result<(), String>) {
    if let Err(fault) = outcome {
        let kept = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("seed-{seed}-{name}"));
        fs::write(&kept, text).unwrap();
        panic!("seed {seed}, kept as {}: {fault}", kept.display());
    }
}

/// With no `reference`, the first mode gives it.
fn compare(
    name: &str,
    text: &str,
    optimise: bool,
    mut reference: Option<String>,
) -> Result<(), String> {
    let project = Project::new("");
    project.write(name, text);
    let built = project.lfcc(&[name, "-o", "prog", if optimise { "-O2" } else { "-O0" }]);
    if !built.status.success() {
        return Err(format!("lfcc ended with {}\n{}", built.status, built.stderr));
    }
    let shuffled = |native: bool, count: u32| {
        (0..count)
            .map(move |seed| (Mode { name: "shuffled", native, stress: seed == 0 }, Some(seed)))
    };
    let plain = MODES.into_iter().map(|mode| (mode, None));
    for (mode, seed) in plain.chain(shuffled(true, 8)).chain(shuffled(false, 2)) {
        let mut command = if mode.native {
            support::command(project.path("prog"))
        } else {
            project.command(&["run", "--interpret", name])
        };
        command.envs(seed.map(|seed| ("LF_SEED", seed.to_string())));
        let run = support::finish(command.envs(mode.stress.then_some(("LF_STRESS", "1"))));
        if !run.status.success() || run.stdout.lines().count() != QUERIES {
            return Err(format!("{mode:?}, {seed:?} ended with {}\n{}", run.status, run.stderr));
        }
        let expected = reference.get_or_insert_with(|| run.stdout.clone());
        if let Some((wanted, seen)) = expected.lines().zip(run.stdout.lines()).find(|(a, b)| a != b)
        {
            return Err(format!("expected: {wanted}\n{mode:?}, {seed:?}: {seen}"));
        }
    }
    Ok(())
}
