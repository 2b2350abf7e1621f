//! How each system builds and runs a benchmark.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use crate::Result;
use crate::measure::{self, Usage};

const GOAL: [&str; 2] = ["--goal", "bench(R)"];
/// With these lines in front, KLIC runs the very same clauses.
const KL1_ENTRY: &str = "\
:- module main.
main :- bench(R), show(R).
show(R) :- wait(R) | builtin:print(R).
";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Engine {
    Native,
    Interpreter,
    Klic,
}

pub struct Figures {
    /// Seconds to compile and link.
    pub build: Option<f64>,
    /// Of the fastest run.
    pub run: Usage,
}

pub fn klic_is_installed() -> bool {
    let path = env::var_os("PATH").unwrap_or_default();
    env::split_paths(&path).any(|folder| folder.join("klic").is_file())
}

impl Engine {
    pub fn name(self) -> &'static str {
        match self {
            Engine::Native => "native",
            Engine::Interpreter => "interpreter",
            Engine::Klic => "KLIC",
        }
    }

    pub fn measure(
        self,
        lfcc: &Path,
        sources: &[PathBuf],
        answer: &str,
        repeats: u32,
    ) -> Result<Figures> {
        let scratch = tempfile::tempdir()?;
        let executable = scratch.path().join("program");
        let build = |command: &mut Command, sources: &[PathBuf]| {
            command.arg("-o").arg(&executable).args(sources);
            let built = measure::run(command.current_dir(&scratch));
            built.map(|(usage, _)| Some(usage.seconds))
        };
        let binding = format!("R = {answer}");
        Ok(match self {
            Engine::Native => Figures {
                build: build(Command::new(lfcc).args(GOAL), sources)?,
                run: best(&mut [Command::new(&executable)], &binding, repeats)?,
            },
            Engine::Interpreter => {
                let mut command = Command::new(lfcc);
                command.args(["run", "--interpret"]).args(sources).args(GOAL);
                Figures { build: None, run: best(&mut [command], &binding, 1)? }
            }
            Engine::Klic => {
                let text = KL1_ENTRY.to_owned() + &fs::read_to_string(&sources[0])?;
                fs::write(scratch.path().join("main.kl1"), text)?;
                // `-n` chooses the runtime without the tracer.
                let build = build(Command::new("klic").args(["-O2", "-n"]), &["main.kl1".into()])?;
                // KLIC gets the better of its default heap and a large one.
                let mut heaps = [Command::new(&executable), Command::new(&executable)];
                heaps[1].args(["-h", "1m"]);
                Figures { build, run: best(&mut heaps, answer, repeats)? }
            }
        })
    }
}

/// The fastest of `repeats` runs of each command, all of which must print `expected`.
fn best(commands: &mut [Command], expected: &str, repeats: u32) -> Result<Usage> {
    let mut runs = Vec::new();
    for command in commands {
        for _ in 0..repeats {
            let (usage, printed) = measure::run(command.env("LF_WORKERS", "1"))?;
            if printed.trim() != expected {
                return Err(format!("expected `{expected}`, got `{}`", printed.trim()).into());
            }
            runs.push(usage);
        }
    }
    Ok(runs.into_iter().min_by(|a, b| a.seconds.total_cmp(&b.seconds)).ok_or("nothing ran")?)
}
