//! Runs the cases of `tests/programs/`, `examples/` and `docs/`, as one test for each file and mode.

mod case;
mod coupling;
mod crossing;
mod foreign;
mod matrix;
mod pages;
mod search;
#[path = "../support/mod.rs"]
mod support;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::sync::{Arc, OnceLock};

use libtest_mimic::{Arguments, Failed, Trial};
use tempfile::TempDir;

use crate::case::Case;
use crate::matrix::{Machine, Matrix, Setting};

type Executable = OnceLock<Result<PathBuf, String>>;
/// The index of a case in its file, and one way to run it.
type Run = (usize, Setting);

struct File {
    /// Relative to the project, so that reports read the same everywhere.
    path: PathBuf,
    /// What `lfcc` is given: the same path, or else the program taken from a page.
    source: PathBuf,
    /// Each with an executable for each machine, which the plain and the stressed mode share.
    cases: Vec<(Case, [Executable; 2])>,
    needs_swipl: bool,
    warnings: OnceLock<String>,
    scratch: TempDir,
}

fn main() -> ExitCode {
    let (ready, has_swipl) = (foreign::is_ready(), coupling::swipl().is_some());
    let matrix = Matrix::from_environment();
    let mut trials = Vec::new();
    let programs = ["tests/programs", "examples"].into_iter().flat_map(support::sources_in);
    for path in programs.chain(pages::with_cases()) {
        let file = Arc::new(File::read(&path));
        let runs = file.runs(matrix);
        for (mode, machine) in matrix::modes() {
            let is_here = |&(_, it): &Run| it.mode.name == mode.name && it.machine == machine;
            let runs: Vec<Run> = runs.iter().copied().filter(is_here).collect();
            if runs.is_empty() || machine == Machine::Foreign && file.needs_swipl {
                continue;
            }
            let label = match machine {
                Machine::Host => mode.name.to_owned(),
                Machine::Foreign => mode.name.replace("native", foreign::ARCHITECTURE),
            };
            let name = format!("{}::{label}", file.path.display());
            let repeat = format!("{matrix} cargo test --test file_tests -- --exact {name}");
            let is_ignored =
                machine == Machine::Foreign && !ready || file.needs_swipl && !has_swipl;
            let file = Arc::clone(&file);
            let trial = Trial::test(name, move || file.run(&runs, &repeat));
            trials.push((mode.stress, trial.with_ignored_flag(is_ignored)));
        }
    }
    // Side by side, one native mode would only wait for the other's links.
    trials.sort_by_key(|&(stress, _)| stress);
    let trials = trials
        .into_iter()
        .map(|(_, trial)| trial)
        .chain(crossing::trials(ready))
        .chain(coupling::trials())
        .chain(search::trials())
        .collect();
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}

impl File {
    fn read(path: &Path) -> File {
        let scratch = support::scratch();
        let relative = path.strip_prefix(support::root()).unwrap().to_owned();
        let (mut text, mut source) = (fs::read_to_string(path).unwrap(), relative.clone());
        if pages::is_page(path) {
            (text, source) = (pages::program(&text), scratch.path().join(pages::file_name(&text)));
            fs::write(&source, &text).unwrap();
        }
        let cases =
            case::parse(&text).unwrap_or_else(|fault| panic!("{}: {fault}", path.display()));
        File {
            path: relative,
            source,
            cases: cases.into_iter().map(|case| (case, Default::default())).collect(),
            needs_swipl: text.lines().any(|line| line == case::NEEDS_SWIPL),
            warnings: OnceLock::new(),
            scratch,
        }
    }

    fn runs(&self, matrix: Matrix) -> Vec<Run> {
        let runs = self.cases.iter().enumerate().flat_map(|(index, (case, _))| {
            matrix.settings(&self.path, index, case).into_iter().map(move |it| (index, it))
        });
        runs.collect()
    }

    fn run(&self, runs: &[Run], repeat: &str) -> Result<(), Failed> {
        let mut faults = String::new();
        for &(index, setting) in runs {
            if let Err(fault) = self.run_case(index, setting) {
                let (title, workers) = (&self.cases[index].0.title, setting.workers);
                faults += &format!("\n{title}\nwith LF_WORKERS={workers}: {fault}");
            }
        }
        if faults.is_empty() {
            Ok(())
        } else {
            Err(format!("{faults}\nTo repeat: {repeat}").into())
        }
    }

    fn run_case(&self, index: usize, setting: Setting) -> Result<(), String> {
        let Setting { mode, machine, workers } = setting;
        let (case, executables) = &self.cases[index];
        let mut command = if mode.native {
            let built = executables[machine as usize].get_or_init(|| self.build(index, machine));
            match machine {
                Machine::Host => support::command(built.clone()?),
                Machine::Foreign => foreign::command(&built.clone()?, true),
            }
        } else {
            let mut command = self.lfcc(&["run", "--interpret"], case);
            command.arg("--");
            command
        };
        command
            .args(&case.arguments)
            .env("LF_WORKERS", workers)
            .envs(case.environment.iter().cloned());
        if mode.stress {
            command.env("LF_STRESS", "1");
        }
        let mut run = support::wait(command.spawn().unwrap(), &case.stdin);
        if !mode.native
            && let Some(report) = run.stderr.strip_prefix(self.warnings(case)?)
        {
            run.stderr = report.to_owned();
        }
        case.judge(&run)
    }

    /// What compiling the file may print.
    fn warnings(&self, case: &Case) -> Result<&str, String> {
        if !case.warns {
            return Ok("");
        }
        let warnings =
            self.warnings.get_or_init(|| support::finish(&mut self.lfcc(&["check"], case)).stderr);
        if warnings.is_empty() { Err("expected a warning".to_owned()) } else { Ok(warnings) }
    }

    fn build(&self, index: usize, machine: Machine) -> Result<PathBuf, String> {
        let executable = self.scratch.path().join(format!("{index}-{}", machine as usize));
        let flags: &[&str] =
            if machine == Machine::Host { &[] } else { &["--target", foreign::TRIPLE] };
        let built =
            support::finish(self.lfcc(flags, &self.cases[index].0).arg("-o").arg(&executable));
        if built.status.success() && built.stderr == self.warnings(&self.cases[index].0)? {
            Ok(executable)
        } else {
            Err(format!("lfcc ended with {}\n{:.2000}", built.status, built.stderr))
        }
    }

    fn lfcc(&self, words: &[&str], case: &Case) -> Command {
        let mut command = support::lfcc();
        command.current_dir(support::root()).args(words).arg(&self.source);
        command.args(case.goal.iter().flat_map(|goal| ["--goal", goal]));
        command
    }
}
