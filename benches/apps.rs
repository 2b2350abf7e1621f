//! Everyday programs, with the default number of workers, beside the same jobs in Python.

use std::fs;
use std::path::Path;
use std::process::Command;

use fastrand::Rng;
use serde_json::{Value, json};

use crate::{Result, measure, table};

const JSON_BYTES: usize = 10_000_000;
const LINES: usize = 1_000_000;
const DISTINCT_LINES: usize = 50_000;

struct App {
    name: &'static str,
    peer: &'static str,
    /// What follows the command in the shell.
    arguments: &'static str,
    /// Gives the input, and what the output must be when it is read as JSON.
    generate: fn(&mut Rng) -> (String, Value),
}

const APPS: [App; 2] = [
    App { name: "json", peer: "indent_json.py", arguments: "input", generate: records },
    App { name: "tally", peer: "tally_lines.py", arguments: "<input", generate: lines },
];

fn word(random: &mut Rng) -> String {
    (0..random.usize(3..=10)).map(|_| random.lowercase()).collect()
}

fn records(random: &mut Rng) -> (String, Value) {
    let (mut records, mut bytes) = (Vec::new(), 0);
    while bytes < JSON_BYTES {
        let mut decimal = || f64::from(random.i32(-180_000_000..180_000_000)) / 1e6;
        let (score, place) = (decimal(), [decimal(), decimal()]);
        let record = json!({
            "id": records.len(),
            "name": format!("{} {}", word(random), word(random)),
            "score": score,
            "active": random.bool(),
            "tags": (0..random.usize(..6)).map(|_| word(random)).collect::<Vec<_>>(),
            "address": {"street": word(random), "zip": random.u32(10_000..100_000), "place": place},
            "note": (random.u8(..3) == 0).then(|| format!("say \"{}\"\n", word(random))),
        });
        bytes += record.to_string().len() + 1;
        records.push(record);
    }
    let records = Value::Array(records);
    (records.to_string(), records)
}

fn lines(random: &mut Rng) -> (String, Value) {
    let distinct: Vec<String> =
        (0..DISTINCT_LINES).map(|index| format!("{}-{index}\n", word(random))).collect();
    let mut lines: Vec<&str> = distinct.iter().map(String::as_str).cycle().take(LINES).collect();
    random.shuffle(&mut lines);
    (lines.concat(), DISTINCT_LINES.into())
}

pub fn report(lfcc: &Path, root: &Path, repeats: u32) -> Result<()> {
    // What is on the PATH may be a script that is slow to find the interpreter.
    let ask = ["-c", "import sys; print(sys.executable)"];
    let Ok((_, python)) = measure::run(Command::new("python3").args(ask)) else {
        println!("python3 is not on PATH, so the everyday programs are left out.\n");
        return Ok(());
    };
    println!("| apps | lfcc s | Python s | times as fast |");
    println!("| --- | --: | --: | --: |");
    let mut ratios = Vec::new();
    for App { name, peer, arguments, generate } in APPS {
        let scratch = tempfile::tempdir()?;
        let (input, expected) = generate(&mut Rng::with_seed(1));
        fs::write(scratch.path().join("input"), input)?;
        let source = root.join(format!("benches/apps/{name}.lf"));
        measure::run(Command::new(lfcc).arg(source).args(["-o", "program"]).current_dir(&scratch))?;

        let shell = |words: &[&Path]| {
            let mut shell = Command::new("sh");
            shell.args(["-c", &format!("exec \"$@\" {arguments}"), "sh"]).args(words);
            shell.current_dir(&scratch).env_remove("LF_WORKERS").env_remove("PYTHONUNBUFFERED");
            (shell, Vec::new())
        };
        let peer = root.join("benches/peers").join(peer);
        let mut trials = [shell(&["./program".as_ref()]), shell(&[python.trim().as_ref(), &peer])];
        for _ in 0..2 * repeats {
            for (command, runs) in &mut trials {
                let (usage, printed) = measure::run(command)?;
                if serde_json::from_str::<Value>(&printed)? != expected {
                    return Err(format!("{command:?} printed a wrong answer").into());
                }
                runs.push(usage.seconds);
            }
        }
        let [own, other] = trials.map(|(_, mut runs)| {
            runs.sort_by(f64::total_cmp);
            runs[runs.len() / 2]
        });
        let ratio = other / own;
        println!("| {name} | {own:.3} | {other:.3} | {ratio:.2} |");
        ratios.push(ratio);
    }
    let mean = table::geometric_mean(ratios.into_iter()).unwrap_or_default();
    println!("| geometric mean | | | {mean:.2} |\n");
    Ok(())
}
