//! Checks and times the programs of `benches/programs/` as native code, in the interpreter and,
//! where `klic` is installed, under KLIC. Run it with `cargo bench`.

mod engines;
mod measure;
mod table;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Parser;

use crate::engines::Engine;
use crate::table::Table;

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

/// These go beyond flat guards, so KLIC cannot run them. Each has the files that it needs.
const DEEP_PROGRAMS: [(&str, &str, &[&str]); 4] = [
    ("search", "10652", &["benches/programs/search.lf"]),
    ("warded", "334000", &["benches/programs/warded.ghc"]),
    ("sequence", "428482", &["benches/programs/sequence.par"]),
    ("meta", "100", &["benches/programs/meta.lf", "examples/meta_interpreter.lf"]),
];

struct Program {
    name: &'static str,
    answer: &'static str,
    sources: Vec<PathBuf>,
}

/// Checks and times the benchmarks
#[derive(Parser)]
#[command(bin_name = "cargo bench --")]
struct Options {
    /// Run only the programs whose names contain one of these
    names: Vec<String>,
    /// Report the best of this many runs; the interpreter always runs once
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    repeats: u32,
    /// Leave out the interpreter, which takes most of the time
    #[arg(long)]
    no_interpreter: bool,
    /// Leave out KLIC
    #[arg(long)]
    no_klic: bool,
    /// Measure this lfcc instead of the one that cargo has built
    #[arg(long, value_name = "PATH")]
    lfcc: Option<PathBuf>,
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
    let flat = PROGRAMS.map(|(name, answer)| Program {
        name,
        answer,
        sources: vec![root.join(format!("benches/programs/{name}.lf"))],
    });
    let deep = DEEP_PROGRAMS.map(|(name, answer, files)| Program {
        name,
        answer,
        sources: files.iter().map(|file| root.join(file)).collect(),
    });
    let names: Vec<&str> = flat.iter().chain(&deep).map(|program| program.name).collect();
    if !names.iter().any(|name| wanted(name)) {
        return Err(format!("the programs are {}", names.join(", ")).into());
    }

    let mut engines = vec![Engine::Native];
    if !options.no_interpreter {
        engines.push(Engine::Interpreter);
    }
    if !options.no_klic {
        if engines::klic_is_installed() {
            engines.push(Engine::Klic);
        } else {
            println!("`klic` is not on PATH, so KLIC is left out.\n");
        }
    }

    for programs in [&flat[..], &deep] {
        let programs: Vec<&Program> =
            programs.iter().filter(|program| wanted(program.name)).collect();
        if !programs.is_empty() {
            tabulate(&programs, &engines, &lfcc, options.repeats)?;
        }
        engines.retain(|&engine| engine != Engine::Klic);
    }
    Ok(())
}

fn tabulate(programs: &[&Program], engines: &[Engine], lfcc: &Path, repeats: u32) -> Result<()> {
    let mut table = Table::begin(engines);
    for Program { name, answer, sources } in programs {
        let measure = |engine: &Engine| {
            engine
                .measure(lfcc, sources, answer, repeats)
                .map_err(|fault| format!("{name}, {}: {fault}", engine.name()))
        };
        table.row(name, &engines.iter().map(measure).collect::<std::result::Result<Vec<_>, _>>()?);
    }
    table.end();
    println!();
    Ok(())
}
