//! Runs the cases of `tests/programs/` and `examples/`, as one test for each file and mode.

mod case;
#[path = "../support/mod.rs"]
mod support;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::sync::{Arc, OnceLock};

use libtest_mimic::{Arguments, Failed, Trial};
use tempfile::TempDir;

use crate::case::Case;
use crate::support::{MODES, Mode};

struct File {
    /// Relative to the project, so that reports read the same everywhere.
    path: PathBuf,
    /// Each with its executable, which both native modes share.
    cases: Vec<(Case, OnceLock<Result<PathBuf, String>>)>,
    warnings: OnceLock<String>,
    scratch: TempDir,
}

fn main() -> ExitCode {
    let mut trials = Vec::new();
    for path in ["tests/programs", "examples"].into_iter().flat_map(support::sources_in) {
        let file = Arc::new(File::read(&path));
        for mode in MODES {
            if file.cases.iter().any(|(case, _)| applies(case, mode)) {
                let name = format!("{}::{}", file.path.display(), mode.name);
                let file = Arc::clone(&file);
                trials.push((mode.stress, Trial::test(name, move || file.run(mode))));
            }
        }
    }
    // Side by side, one native mode would only wait for the other's links.
    trials.sort_by_key(|&(stress, _)| stress);
    let trials = trials.into_iter().map(|(_, trial)| trial).collect();
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}

fn applies(case: &Case, mode: Mode) -> bool {
    !(case.large && mode.stress)
}

impl File {
    fn read(path: &Path) -> File {
        let cases = case::parse(&fs::read_to_string(path).unwrap())
            .unwrap_or_else(|fault| panic!("{}: {fault}", path.display()));
        File {
            path: path.strip_prefix(support::root()).unwrap().to_owned(),
            cases: cases.into_iter().map(|case| (case, OnceLock::new())).collect(),
            warnings: OnceLock::new(),
            scratch: support::scratch(),
        }
    }

    fn run(&self, mode: Mode) -> Result<(), Failed> {
        let mut faults = String::new();
        for (index, (case, _)) in self.cases.iter().enumerate() {
            if applies(case, mode)
                && let Err(fault) = self.run_case(index, mode)
            {
                faults += &format!("\n{}\n{fault}", case.title);
            }
        }
        if faults.is_empty() { Ok(()) } else { Err(faults.into()) }
    }

    fn run_case(&self, index: usize, mode: Mode) -> Result<(), String> {
        let (case, executable) = &self.cases[index];
        let mut command = if mode.native {
            support::command(executable.get_or_init(|| self.build(index)).clone()?)
        } else {
            let mut command = self.lfcc(&["run", "--interpret"], case);
            command.arg("--");
            command
        };
        command.args(&case.arguments).envs(case.environment.iter().cloned());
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

    fn build(&self, index: usize) -> Result<PathBuf, String> {
        let executable = self.scratch.path().join(index.to_string());
        let built =
            support::finish(self.lfcc(&[], &self.cases[index].0).arg("-o").arg(&executable));
        if built.status.success() && built.stderr == self.warnings(&self.cases[index].0)? {
            Ok(executable)
        } else {
            Err(format!("lfcc ended with {}\n{:.2000}", built.status, built.stderr))
        }
    }

    fn lfcc(&self, words: &[&str], case: &Case) -> Command {
        let mut command = support::lfcc();
        command.current_dir(support::root()).args(words).arg(&self.path);
        command.args(case.goal.iter().flat_map(|goal| ["--goal", goal]));
        command
    }
}
