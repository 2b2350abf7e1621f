//! AKL on one worker: searches beside the same ones in Prolog, and flat programs beside their twins in LF.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::{BENCH, PROGRAMS, Result, measure, table};

const SEARCHES: [(&str, &str); 4] =
    [("queens", "2680"), ("houses", "[japan]"), ("crypt", "[[7,2,3,9,7,0]]"), ("colour", "1080")];
const FLAT: [&str; 4] = ["fib", "nrev", "sieve", "ring"];
const PROLOG_MAIN: &str = ":- initialization((bench(R), write('R = '), write(R), nl, halt)).\n";

fn build(lfcc: &Path, source: &Path, executable: &Path) -> Result<Command> {
    measure::run(Command::new(lfcc).arg(source).args(["--goal", BENCH, "-o"]).arg(executable))?;
    let mut command = Command::new(executable);
    command.env("LF_WORKERS", "1");
    Ok(command)
}

/// The median times of commands that take turns, after a round to warm up.
fn medians<const N: usize>(
    mut commands: [Command; N],
    answer: &str,
    repeats: u32,
) -> Result<[f64; N]> {
    let mut times = [const { Vec::new() }; N];
    for round in 0..=repeats {
        for (command, times) in commands.iter_mut().zip(&mut times) {
            let (usage, printed) = measure::run(command)?;
            if printed != format!("R = {answer}\n") {
                return Err(format!("{command:?} printed a wrong answer: {printed}").into());
            }
            times.extend((round > 0).then_some(usage.seconds));
        }
    }
    Ok(times.map(|mut times| {
        times.sort_by(f64::total_cmp);
        times[times.len() / 2]
    }))
}

pub fn report(lfcc: &Path, root: &Path, repeats: u32) -> Result<()> {
    let (scratch, folder) = (tempfile::tempdir()?, root.join("benches/search"));
    let [own, other] = ["own", "other"].map(|name| scratch.path().join(name));
    println!("| flat | AKL s | LF s | AKL / LF |\n| --- | --: | --: | --: |");
    for (name, answer) in PROGRAMS.into_iter().filter(|(name, _)| FLAT.contains(name)) {
        let akl = build(lfcc, &folder.join(format!("{name}.akl")), &own)?;
        let lf = build(lfcc, &root.join(format!("benches/programs/{name}.lf")), &other)?;
        let [akl, lf] = medians([akl, lf], answer, repeats)?;
        println!("| {name} | {akl:.3} | {lf:.3} | {:.2} |", akl / lf);
    }
    if ["gplc", "swipl"].iter().any(|it| measure::run(Command::new(it).arg("--version")).is_err()) {
        println!("\ngplc or swipl is not on PATH, so the searches are left out.\n");
        return Ok(());
    }
    println!(
        "\n| search | lfcc s | times as fast as GNU Prolog | as SWI-Prolog |\n| --- | --: | --: | --: |"
    );
    let mut ratios = Vec::new();
    for (name, answer) in SEARCHES {
        let prolog = scratch.path().join("twin.pl");
        fs::write(&prolog, fs::read_to_string(folder.join(format!("{name}.pl")))? + PROLOG_MAIN)?;
        measure::run(
            Command::new("gplc").arg("--no-top-level").arg(&prolog).arg("-o").arg(&other),
        )?;
        let mut swi = Command::new("swipl");
        swi.arg("-O").arg(&prolog);
        let akl = build(lfcc, &folder.join(format!("{name}.akl")), &own)?;
        let [akl, gnu, swi] = medians([akl, Command::new(&other), swi], answer, repeats)?;
        println!("| {name} | {akl:.3} | {:.2} | {:.2} |", gnu / akl, swi / akl);
        ratios.push([gnu / akl, swi / akl]);
    }
    let [gnu, swi] = [0, 1]
        .map(|peer| table::geometric_mean(ratios.iter().map(|it| it[peer])).unwrap_or_default());
    println!("| geometric mean | | {gnu:.2} | {swi:.2} |\n");
    Ok(())
}
