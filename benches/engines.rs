//! How each system builds and runs a benchmark.

use std::cmp::Ordering;
use std::path::Path;
use std::process::Command;
use std::{env, fs};

use crate::measure::{self, Usage};
use crate::{Program, Result};

/// With these lines in front, KLIC runs the very same clauses of a program that has a goal.
const KL1_ENTRY: &str = "\
:- module main.
main :- bench(R), show(R).
show(R) :- wait(R) | builtin:print(R).
";
/// The programs that `peers/actors.erl` has. `peers/sequential.ml` has the other flat ones.
const ACTORS: [&str; 4] = ["ring", "server", "crowd", "table"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Engine {
    Native,
    TwoWorkers,
    Klic,
    Ocaml,
    Erlang,
    Interpreter,
}

pub struct Figures {
    /// Seconds to compile and link.
    pub build: Option<f64>,
    /// Of the median run: the slower one, if two are in the middle.
    pub run: Usage,
}

/// A program that one engine has built, and its runs so far.
pub struct Trial {
    _scratch: tempfile::TempDir,
    /// Seconds to compile and link.
    pub build: Option<f64>,
    commands: Vec<(Command, Vec<Usage>)>,
    expected: String,
    is_slow: bool,
}

impl Engine {
    pub fn name(self) -> &'static str {
        match self {
            Engine::Native => "lfcc",
            Engine::TwoWorkers => "2 workers",
            Engine::Klic => "KLIC",
            Engine::Ocaml => "OCaml",
            Engine::Erlang => "Erlang",
            Engine::Interpreter => "interpreter",
        }
    }

    /// The compiler of a peer.
    pub fn compiler(self) -> Option<&'static str> {
        match self {
            Engine::Klic => Some("klic"),
            Engine::Ocaml => Some("ocamlopt"),
            Engine::Erlang => Some("erlc"),
            _ => None,
        }
    }

    pub fn is_installed(self) -> bool {
        let path = env::var_os("PATH").unwrap_or_default();
        self.compiler()
            .is_none_or(|name| env::split_paths(&path).any(|folder| folder.join(name).is_file()))
    }

    /// Like [`Engine::prepare`], for the engines of lfcc, which run every program.
    pub fn prepare_lfcc(self, lfcc: &Path, program: &Program) -> Result<Trial> {
        Ok(self.prepare(lfcc, program)?.ok_or("a program has no native version")?)
    }

    /// Builds the program, unless it has no version of it.
    pub fn prepare(self, lfcc: &Path, program: &Program) -> Result<Option<Trial>> {
        let Program { name, goal, answer, sources } = program;
        let scratch = tempfile::tempdir()?;
        let executable = scratch.path().join("program");
        let build = |command: &mut Command| {
            measure::run(command.current_dir(&scratch)).map(|(usage, _)| Some(usage.seconds))
        };
        let compiler = || Command::new(self.compiler().map_or(lfcc, Path::new));
        let command = |program: &Path, arguments: &[&str]| {
            let mut command = Command::new(program);
            command.args(arguments).current_dir(&scratch);
            command.env("LF_WORKERS", if self == Engine::TwoWorkers { "2" } else { "1" });
            command
        };
        let (start, binding, entry) = match goal {
            Some(goal) => (vec!["--goal", goal], format!("R = {answer}"), KL1_ENTRY),
            None => (Vec::new(), answer.to_string(), ""),
        };
        let (build, commands, expected) = match self {
            Engine::Native | Engine::TwoWorkers => (
                build(compiler().args(start).args(["-o", "program"]).args(sources))?,
                vec![command(&executable, &[])],
                binding,
            ),
            Engine::Interpreter => {
                let mut interpreter = command(lfcc, &["run", "--interpret"]);
                interpreter.args(sources).args(start);
                (None, vec![interpreter], binding)
            }
            Engine::Klic => {
                fs::write(
                    scratch.path().join("main.kl1"),
                    entry.to_owned() + &fs::read_to_string(&sources[0])?,
                )?;
                // `-n` chooses the runtime without the tracer. KLIC gets the better of two heap sizes.
                let build = build(compiler().args(["-O2", "-n", "-o", "program", "main.kl1"]))?;
                (
                    build,
                    vec![command(&executable, &[]), command(&executable, &["-h", "1m"])],
                    answer.to_string(),
                )
            }
            Engine::Ocaml if !ACTORS.contains(name) => {
                fs::write(
                    scratch.path().join("sequential.ml"),
                    include_str!("peers/sequential.ml"),
                )?;
                build(compiler().args(["-o", "program", "sequential.ml"]))?;
                (None, vec![command(&executable, &[name])], answer.to_string())
            }
            Engine::Erlang if ACTORS.contains(name) => {
                fs::write(scratch.path().join("actors.erl"), include_str!("peers/actors.erl"))?;
                build(compiler().arg("actors.erl"))?;
                let flags = [
                    "+P", "4000000", "+S", "1", "+hmqd", "off_heap", "-noshell", "-run", "actors",
                    "main", name,
                ];
                (None, vec![command("erl".as_ref(), &flags)], answer.to_string())
            }
            Engine::Ocaml | Engine::Erlang => return Ok(None),
        };
        let is_slow = matches!(self, Engine::Interpreter | Engine::Erlang);
        let commands = commands.into_iter().map(|command| (command, Vec::new())).collect();
        Ok(Some(Trial { _scratch: scratch, build, commands, expected, is_slow }))
    }
}

impl Trial {
    /// Runs each command twice more and checks its answers. Only the second run counts, so all find the cores and the
    /// memory warm, whatever ran before. The two slowest engines run only once in all.
    pub fn run(&mut self) -> Result<()> {
        for (command, runs) in &mut self.commands {
            let count = if self.is_slow { usize::from(runs.is_empty()) } else { 2 };
            let mut latest = None;
            for _ in 0..count {
                let (usage, printed) = measure::run(command)?;
                // The interpreter prints the compiler's warnings first.
                let last = printed.trim().lines().last().unwrap_or_default();
                if last != self.expected {
                    return Err(format!("expected `{}`, got `{last}`", self.expected).into());
                }
                latest = Some(usage);
            }
            runs.extend(latest);
            runs.sort_by(by_time);
        }
        Ok(())
    }

    /// The median, because the best run is the one in which a shared core happened to be free. That is
    /// likelier for a short program than for a long one, and for one core than for two.
    pub fn figures(&self) -> Option<Figures> {
        let medians = self.commands.iter().filter_map(|(_, runs)| runs.get(runs.len() / 2));
        medians.copied().min_by(by_time).map(|run| Figures { build: self.build, run })
    }
}

fn by_time(first: &Usage, second: &Usage) -> Ordering {
    first.seconds.total_cmp(&second.seconds)
}
