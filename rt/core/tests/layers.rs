//! The order within the core, which the compiler does not keep as it does that of crates.

use std::fs;
use std::path::Path;

#[test]
fn the_heap_and_the_protocols_know_nothing_of_the_scheduler() {
    for folder in ["src/heap", "src/sync"] {
        for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(folder)).unwrap() {
            let path = entry.unwrap().path();
            let text = fs::read_to_string(&path).unwrap();
            for line in text.lines().filter(|line| !line.trim_start().starts_with("//")) {
                let is_above =
                    ["scheduler", "Worker", "Machine"].iter().any(|name| line.contains(name));
                assert!(!is_above, "{}: {line}", path.display());
            }
        }
    }
}
