//! Checks and times the programs under `benches/` as native code, in the interpreter and,
//! where `klic` is installed, under KLIC. Run it with `cargo bench`.

mod apps;
mod baseline;
mod chart;
mod cores;
mod coupling;
mod engines;
mod measure;
mod scaling;
mod search;
mod table;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Parser;

use crate::engines::{Engine, Trial};
use crate::table::{Row, Table};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Each program defines `bench(R)`; this is the `R` that it must give.
const PROGRAMS: [(&str, &str); 12] = [
    ("fib", "24157817"),
    ("tak", "12"),
    ("nrev", "1"),
    ("qsort", "342102"),
    ("queens", "73712"),
    ("deriv", "339616"),
    ("trees", "768718"),
    ("sieve", "13848"),
    ("ring", "143"),
    ("server", "435"),
    ("crowd", "5000000"),
    ("table", "883181"),
];

/// More flat programs, most of them of kinds that suit lfcc less. Of the peers, only KLIC runs them.
const MORE_PROGRAMS: [(&str, &str); 7] = [
    ("ack", "8189"),
    ("hanoi", "10485740"),
    ("msort", "277329"),
    ("insert", "65536"),
    ("collatz", "47400"),
    ("demand", "477524"),
    ("merger", "6000000"),
];

/// These go beyond flat guards or integers, so KLIC cannot run them. Each has the files that it needs.
const DEEP_PROGRAMS: [(&str, &str, &[&str]); 5] = [
    ("mandel", "23951217", &["benches/programs/mandel.lf"]),
    ("search", "10652", &["benches/programs/search.lf"]),
    ("warded", "334000", &["benches/programs/warded.ghc"]),
    ("sequence", "428482", &["benches/programs/sequence.par"]),
    ("meta", "100", &["benches/programs/meta.lf", "examples/meta_interpreter.lf"]),
];

/// KL1 programs that lean on built-in predicates, as real ones do. Each has a `main/0`, and this is the
/// last line that it must print.
const SYMBOLIC_PROGRAMS: [(&str, &str); 4] =
    [("compare", "0"), ("rewrite", "304034"), ("same", "0"), ("writes", "row x1")];

/// The same, of several hundred lines each.
const LARGE_PROGRAMS: [(&str, &str); 2] =
    [("typecheck", "checked(7159,761,604507)"), ("prover", "proved(281,3240,922757)")];

const BENCH: &str = "bench(R)";

#[derive(Clone)]
struct Program {
    name: &'static str,
    /// It binds `R` to the answer. With none, the program starts at `main` and prints the answer.
    goal: Option<&'static str>,
    answer: &'static str,
    sources: Vec<PathBuf>,
}

/// Checks and times the benchmarks
#[derive(Parser)]
#[command(bin_name = "cargo bench --")]
struct Options {
    /// Run only the programs whose names contain one of these
    names: Vec<String>,
    /// Report the median run of this many rounds, each after a run to warm up; the interpreter and Erlang always run once
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    repeats: u32,
    /// Leave out the interpreter, which takes most of the time
    #[arg(long)]
    no_interpreter: bool,
    /// Leave out KLIC
    #[arg(long)]
    no_klic: bool,
    /// Leave out OCaml and Erlang
    #[arg(long)]
    no_peers: bool,
    /// Draw the results of the flat programs in this SVG file
    #[arg(long, value_name = "PATH")]
    chart: Option<PathBuf>,
    /// Measure this lfcc instead of the one that cargo has built
    #[arg(long, value_name = "PATH")]
    lfcc: Option<PathBuf>,
    /// Time only lfcc and this other lfcc, in turns: a ratio above 1 means that the other is faster
    #[arg(long, value_name = "PATH", conflicts_with = "chart")]
    baseline: Option<PathBuf>,
    /// Passed by `cargo bench`, and not by `cargo test --benches`
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() -> ExitCode {
    let options = Options::parse();
    if !options.bench {
        return ExitCode::SUCCESS;
    }
    match run(&options) {
        Ok(()) => ExitCode::SUCCESS,
        Err(fault) => {
            eprintln!("error: {fault}");
            ExitCode::FAILURE
        }
    }
}

fn run(options: &Options) -> Result<()> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    // Cargo starts benchmarks in the package's folder, but users think from the project's.
    let lfcc = root.join(options.lfcc.as_deref().unwrap_or(env!("CARGO_BIN_EXE_lfcc").as_ref()));
    let wanted = |name: &str| {
        options.names.is_empty() || options.names.iter().any(|part| name.contains(part))
    };
    let one_file = |(name, answer)| Program {
        name,
        goal: Some(BENCH),
        answer,
        sources: vec![root.join(format!("benches/programs/{name}.lf"))],
    };
    let (flat, more) = (PROGRAMS.map(one_file), MORE_PROGRAMS.map(one_file));
    let deep = DEEP_PROGRAMS.map(|(name, answer, files)| Program {
        name,
        goal: Some(BENCH),
        answer,
        sources: files.iter().map(|file| root.join(file)).collect(),
    });
    let in_kl1 = |folder: &str, (name, answer)| Program {
        name,
        goal: None,
        answer,
        sources: vec![root.join(format!("benches/{folder}/{name}.kl1"))],
    };
    let symbolic = SYMBOLIC_PROGRAMS.map(|row| in_kl1("symbolic", row));
    let large = LARGE_PROGRAMS.map(|row| in_kl1("large", row));
    let all = [&flat[..], &more, &symbolic, &large, &deep].concat();
    let names: Vec<&str> = all
        .iter()
        .map(|program| program.name)
        .chain(["akl", "apps", "cores", "prolog", "compile"])
        .collect();
    if !names.iter().any(|name| wanted(name)) {
        return Err(format!("the programs are {}", names.join(", ")).into());
    }

    if let Some(other) = &options.baseline {
        let compilers = [&*root.join(other), &lfcc];
        let programs: Vec<&Program> = all.iter().filter(|program| wanted(program.name)).collect();
        baseline::report_programs(&programs, compilers, options.repeats)?;
        if wanted("compile") {
            baseline::report_large_sources(compilers, options.repeats)?;
        }
        return Ok(());
    }

    let optional = [
        (Engine::Klic, options.no_klic),
        (Engine::Ocaml, options.no_peers),
        (Engine::Erlang, options.no_peers),
        (Engine::Interpreter, options.no_interpreter),
    ];
    let mut engines = vec![Engine::Native, Engine::TwoWorkers];
    for (engine, _) in optional.into_iter().filter(|&(_, is_left_out)| !is_left_out) {
        if engine.is_installed() {
            engines.push(engine);
        } else {
            println!("{} is not on PATH, so it is left out.\n", engine.name());
        }
    }

    let tabulate = |programs: &[Program], engines: &[Engine]| {
        let programs: Vec<&Program> =
            programs.iter().filter(|program| wanted(program.name)).collect();
        if programs.is_empty() {
            Ok(Vec::new())
        } else {
            tabulate(&programs, engines, &lfcc, options.repeats)
        }
    };
    let mut rows = tabulate(&flat, &engines)?;
    if let Some(path) = &options.chart {
        std::fs::write(root.join(path), chart::draw(&engines, &rows)?)?;
    }
    engines.retain(|engine| !matches!(engine, Engine::Ocaml | Engine::Erlang));
    for programs in [&more[..], &symbolic, &large] {
        rows.extend(tabulate(programs, &engines)?);
    }
    engines.retain(|&engine| engine != Engine::Klic);
    rows.extend(tabulate(&deep, &engines)?);
    cores::summarise(&rows);
    if wanted("akl") {
        search::report(&lfcc, &root, options.repeats)?;
    }
    if wanted("apps") {
        apps::report(&lfcc, &root, options.repeats)?;
    }
    if wanted("cores") {
        cores::report(&all, &lfcc, options.repeats)?;
    }
    if wanted("prolog") {
        coupling::report(&lfcc, &root, options.repeats)?;
    }
    if wanted("compile") {
        scaling::report(&lfcc, options.repeats)?;
    }
    Ok(())
}

fn tabulate(
    programs: &[&Program],
    engines: &[Engine],
    lfcc: &Path,
    repeats: u32,
) -> Result<Vec<Row>> {
    let mut trials = Vec::new();
    for (program, engine) in
        programs.iter().flat_map(|program| engines.iter().map(move |engine| (program, engine)))
    {
        let name = format!("{}, {}", program.name, engine.name());
        trials.push((
            engine.prepare(lfcc, program).map_err(|fault| format!("{name}: {fault}"))?,
            name,
        ));
    }
    // They all take turns, so that a slow spell of the machine spoils only one run of each.
    for _ in 0..repeats {
        for (trial, name) in &mut trials {
            trial
                .iter_mut()
                .try_for_each(Trial::run)
                .map_err(|fault| format!("{name}: {fault}"))?;
        }
    }
    let mut table = Table::begin(engines);
    for (program, trials) in programs.iter().zip(trials.chunks(engines.len())) {
        let figures = trials.iter().map(|(trial, _)| trial.as_ref()?.figures()).collect();
        table.add(Row { name: program.name, figures });
    }
    Ok(table.end())
}
