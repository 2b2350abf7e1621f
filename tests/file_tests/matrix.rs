//! Chooses the modes, machines and numbers of workers with which a case runs.
//!
//! `LFCC_TEST_MATRIX` is the seed of a sample, or `all` for every combination.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;
use std::{env, fmt};

use fastrand::Rng;

use crate::case::Case;
use crate::support::{MODES, Mode};

const VARIABLE: &str = "LFCC_TEST_MATRIX";
const WORKERS: [&str; 3] = ["1", "2", "8"];
/// A sample has one case in this many built for the other machine, which costs a second link.
const CROSSED_ONE_IN: u8 = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Machine {
    Host,
    Foreign,
}

#[derive(Clone, Copy)]
pub struct Setting {
    pub mode: Mode,
    pub machine: Machine,
    pub workers: &'static str,
}

#[derive(Clone, Copy)]
pub enum Matrix {
    Whole,
    Sample { seed: u64 },
}

/// Every mode on the host, and the native ones on the other machine.
pub fn modes() -> impl Iterator<Item = (Mode, Machine)> {
    let crossed = MODES.into_iter().filter(|mode| mode.native).map(|it| (it, Machine::Foreign));
    MODES.into_iter().map(|mode| (mode, Machine::Host)).chain(crossed)
}

impl Matrix {
    pub fn from_environment() -> Matrix {
        match env::var(VARIABLE).as_deref() {
            Ok("all") => Matrix::Whole,
            Ok("") | Err(_) => Matrix::Sample { seed: 0 },
            Ok(seed) => Matrix::Sample {
                seed: seed.parse().unwrap_or_else(|_| panic!("{VARIABLE} is a number or `all`")),
            },
        }
    }

    /// A sample runs the case once in each native mode, once interpreted, and sometimes once on the
    /// other machine. It depends on no other case, so a run of one file repeats it.
    pub fn settings(self, file: &Path, index: usize, case: &Case) -> Vec<Setting> {
        let whole = every_setting(case);
        let Matrix::Sample { seed } = self else { return whole };
        let mut hasher = DefaultHasher::new();
        (seed, file, index).hash(&mut hasher);
        let mut random = Rng::with_seed(hasher.finish());
        let is_crossed = random.u8(..CROSSED_ONE_IN) == 0;
        let mut draw = |fits: &dyn Fn(Mode, Machine) -> bool| {
            let fitting = whole.iter().filter(|setting| fits(setting.mode, setting.machine));
            random.choice(fitting.copied().collect::<Vec<_>>())
        };
        let drawn = [
            draw(&|mode, machine| machine == Machine::Host && mode.native && !mode.stress),
            draw(&|mode, machine| machine == Machine::Host && mode.native && mode.stress),
            draw(&|mode, _| !mode.native),
            draw(&|_, machine| machine == Machine::Foreign && is_crossed),
        ];
        drawn.into_iter().flatten().collect()
    }
}

fn every_setting(case: &Case) -> Vec<Setting> {
    let mut settings = Vec::new();
    for (mode, machine) in modes().filter(|(mode, _)| !(case.large && mode.stress)) {
        // The interpreter and the emulator are too slow to repeat a large case.
        let is_slow = case.large && (!mode.native || machine == Machine::Foreign);
        let counts = WORKERS.into_iter().filter(|&workers| !is_slow || workers == "2");
        settings.extend(counts.map(|workers| Setting { mode, machine, workers }));
    }
    settings
}

/// The assignment that chooses this matrix in a shell.
impl fmt::Display for Matrix {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Matrix::Whole => write!(out, "{VARIABLE}=all"),
            Matrix::Sample { seed } => write!(out, "{VARIABLE}={seed}"),
        }
    }
}
