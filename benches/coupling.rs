//! How many calls and solutions cross from SWI-Prolog in a second.

use std::path::Path;
use std::process::Command;

use crate::{Result, measure};

/// Each relation of `prolog/coupled.lf`, with how often it crosses.
const GOALS: [(&str, u32); 3] =
    [("calls", 10_000), ("eager_solutions", 200_000), ("lazy_solutions", 20_000)];

pub fn report(lfcc: &Path, root: &Path, repeats: u32) -> Result<()> {
    if measure::run(Command::new("swipl").arg("--version")).is_err() {
        println!("swipl is not on PATH, so the coupling to Prolog is left out.\n");
        return Ok(());
    }
    let scratch = tempfile::tempdir()?;
    let executable = scratch.path().join("coupled");
    let seconds = |name: &str, count: u32| -> Result<f64> {
        let (source, goal) =
            (root.join("benches/prolog/coupled.lf"), format!("{name}({count}, R)"));
        measure::run(
            Command::new(lfcc).arg(source).args(["--goal", &goal, "-o"]).arg(&executable),
        )?;
        let mut best = f64::INFINITY;
        for _ in 0..repeats {
            let (usage, printed) = measure::run(&mut Command::new(&executable))?;
            if printed != format!("R = {count}\n") {
                return Err(format!("{goal} printed {printed}").into());
            }
            best = best.min(usage.seconds);
        }
        Ok(best)
    };
    let start = seconds("calls", 1)?;
    let mut row = format!("| prolog | {start:.2} |");
    for (name, count) in GOALS {
        row += &format!(" {:.0} |", f64::from(count) / (seconds(name, count)? - start));
    }
    println!("| coupling | start s | calls/s | eager solutions/s | lazy solutions/s |");
    println!("| --- | --: | --: | --: | --: |\n{row}\n");
    Ok(())
}
