//! A test that waits through watchers ends as it would by starting again each time.

use super::run;

fn random_term(random: &mut fastrand::Rng, depth: u32) -> String {
    match random.u32(..if depth == 0 { 7 } else { 11 }) {
        0 => "1".to_owned(),
        1 => "2".to_owned(),
        kind @ ..7 => format!("_{}", ["A", "B", "C", "D", "E"][kind as usize - 2]),
        7 => format!("g({})", random_term(random, depth - 1)),
        _ => format!("f({}, {})", random_term(random, depth - 1), random_term(random, depth - 1)),
    }
}

#[test]
fn a_long_walk_changes_no_outcome() {
    let padding = vec!["p(0)"; 70].join(", ");
    let mut outcomes = std::collections::HashSet::new();
    for seed in 0..1500 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let [left, right] =
            [(); 2].map(|()| [1, 0, 0].map(|depth| random_term(random, depth)).join(", "));
        let mut names = ["A", "B", "C", "D", "E"];
        random.shuffle(&mut names);
        let bindings: String = (names.iter().take(random.usize(1..=5)))
            .map(|name| format!(", _{name} = {}", random_term(random, u32::from(seed % 3 == 0))))
            .collect();
        let test = ["==", "\\=", "=>", "@<"][seed as usize % 4];
        let outcome = |padding: &str| {
            let report = run(&format!("[{padding}, {left}] {test} [{padding}, {right}]{bindings}"));
            report.split(':').next().unwrap().to_owned()
        };
        let expected = outcome("0");
        assert_eq!(outcome(&padding), expected, "[{left}] {test} [{right}]{bindings}");
        outcomes.insert((test, expected));
    }
    assert_eq!(outcomes.len(), 12, "each test must succeed, fail and wait: {outcomes:?}");
}

#[test]
fn equations_that_contradict_only_each_other_fail() {
    let padding = vec!["p(0)"; 70].join(", ");
    for bindings in ["X = Y", "X = g(Z), Y = g(Z)", "X = g(Z), Y = g(W), W = Z"] {
        let outcome = run(&format!("[{padding}, X, Y] == [{padding}, g(1), g(2)], {bindings}"));
        assert!(outcome.starts_with("failure"), "{bindings}: {outcome}");
    }
}
