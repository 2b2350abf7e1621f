//! Generated programs must give the same answers in every mode.
//!
//! `LFCC_TEST_SEEDS=FIRST..END` tries other seeds.

use std::ops::Range;
use std::path::Path;
use std::{env, fs};

use crate::generator::{self, QUERIES};
use crate::loop_generator;
use crate::project::Project;
use crate::support::{self, MODES, Mode};

fn seeds() -> Range<u64> {
    let Ok(range) = env::var("LFCC_TEST_SEEDS") else { return 0..12 };
    let (first, end) = range.split_once("..").expect("LFCC_TEST_SEEDS is FIRST..END");
    first.parse().unwrap()..end.parse().unwrap()
}

#[test]
fn native_code_agrees_with_the_interpreter() {
    compare_all("flat", |seed| generator::program(seed, false));
}

#[test]
fn deep_guards_agree_under_many_schedules() {
    compare_all("deep", |seed| generator::program(seed, true));
}

#[test]
fn specialised_loops_agree_with_the_interpreter() {
    compare_all("loops", loop_generator::program);
}

fn compare_all(kind: &str, program: impl Fn(u64) -> String) {
    for seed in seeds() {
        let text = program(seed);
        if let Err(fault) = compare(&text, seed % 4 != 3) {
            let kept =
                Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("seed-{seed}-{kind}.lf"));
            fs::write(&kept, text).unwrap();
            panic!("seed {seed}, kept as {}: {fault}", kept.display());
        }
    }
}

fn compare(text: &str, optimise: bool) -> Result<(), String> {
    let project = Project::new(text);
    let built = project.lfcc(&["prog.lf", if optimise { "-O2" } else { "-O0" }]);
    if !built.status.success() {
        return Err(format!("lfcc ended with {}\n{}", built.status, built.stderr));
    }
    let mut reference = None;
    let shuffled = |native: bool, count: u32| {
        (0..count)
            .map(move |seed| (Mode { name: "shuffled", native, stress: seed == 0 }, Some(seed)))
    };
    let plain = MODES.into_iter().map(|mode| (mode, None));
    for (mode, seed) in plain.chain(shuffled(true, 8)).chain(shuffled(false, 2)) {
        let mut command =
            if mode.native { support::command(project.path("prog")) } else { project.run(mode) };
        command.envs(seed.map(|seed| ("LF_SEED", seed.to_string())));
        let run = support::finish(command.envs(mode.stress.then_some(("LF_STRESS", "1"))));
        if !run.status.success() || run.stdout.lines().count() != QUERIES {
            return Err(format!("{mode:?}, {seed:?} ended with {}\n{}", run.status, run.stderr));
        }
        let expected = reference.get_or_insert_with(|| run.stdout.clone());
        if let Some((wanted, seen)) = expected.lines().zip(run.stdout.lines()).find(|(a, b)| a != b)
        {
            return Err(format!("{}: {wanted}\n{mode:?}, {seed:?}: {seen}", MODES[0].name));
        }
    }
    Ok(())
}
