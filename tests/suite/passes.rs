//! The optimiser's passes. Each has a program in `tests/passes/`, whose relation `subject` it must change.

use std::fs;
use std::path::Path;

use crate::project::Project;
use crate::snapshots::assert_snapshot_beside;
use crate::support::{self, wait};

fn name_of(path: &Path) -> &str {
    path.file_stem().unwrap().to_str().unwrap()
}

/// A function of `subject` after each pass, with the name of the pass.
fn stages(project: &Project, role: Option<&str>) -> Vec<(String, String)> {
    let run = project.lfcc(&["prog.lf", "--emit", "ir", "--print-after", "all"]);
    assert!(run.status.success(), "{run:?}");
    let is_subject = |function: &str| {
        let name = function.split([' ', ',', '\n']).nth(1).unwrap();
        name.starts_with("main:subject/") && name.split('.').nth(1) == role
    };
    let sections = run.stderr.split("; after ").filter_map(|section| section.split_once('\n'));
    let chosen = sections.filter(|(_, function)| is_subject(function));
    chosen.map(|(pass, function)| (pass.to_owned(), function.trim_end().to_owned())).collect()
}

#[test]
fn each_pass_changes_its_program_as_recorded() {
    let paths = support::sources_in("tests/passes");
    for path in &paths {
        let source = fs::read_to_string(path).unwrap();
        let stages = stages(&Project::new(&source), (name_of(path) == "reuse").then_some("resume"));
        let index =
            stages.iter().position(|(pass, _)| pass == name_of(path)).expect("it names a pass");
        let (before, after) = (&stages[index - 1].1, &stages[index].1);
        assert_ne!(before, after, "{}", name_of(path));
        assert_snapshot_beside(
            path,
            &format!("{source}\n----- before\n\n{before}\n\n----- after\n\n{after}\n"),
        );
        for (pass, _) in &stages[1..] {
            assert!(paths.iter().any(|path| name_of(path) == pass), "`{pass}` has no program");
        }
    }
}

#[test]
fn any_passes_may_be_left_out() {
    let paths = support::sources_in("tests/passes");
    for (seed, path) in paths.iter().enumerate() {
        let project = Project::new(&fs::read_to_string(path).unwrap());
        let answer = |options: &[&str]| {
            let run = wait(
                project.command(&[&["run", "prog.lf"], options].concat()).spawn().unwrap(),
                "3.\n",
            );
            assert!(run.status.success() && !run.stdout.is_empty(), "{options:?}: {run:?}");
            run.stdout
        };
        let mut random = fastrand::Rng::with_seed(seed as u64);
        let others: Vec<&str> =
            paths.iter().map(|path| name_of(path)).filter(|_| random.bool()).collect();
        let expected = answer(&["--interpret"]);
        assert_eq!(answer(&["--skip-pass", name_of(path)]), expected, "{}", name_of(path));
        assert_eq!(answer(&["--skip-pass", &others.join(",")]), expected, "{others:?}");
    }
}

fn finished(text: &str, options: &[&str]) -> String {
    let run = Project::new(text).lfcc(&[&["prog.lf", "--emit", "ir"], options].concat());
    assert!(run.status.success(), "{run:?}");
    run.stdout
}

#[test]
fn the_options_show_in_the_ir() {
    let text = include_str!("../passes/select.lf");
    assert!(finished(text, &[]).contains(" = select "));
    for options in [&["-O0"][..], &["-g"], &["--skip-pass", "select"]] {
        assert!(!finished(text, options).contains(" = select "), "{options:?}");
    }
    Project::new(text).lfcc(&["prog.lf", "--skip-pass", "selcet"]).complains(2, "select");
}

#[test]
fn the_sorts_of_the_library_take_no_branch() {
    for sort in ["msort", "keysort"] {
        assert!(
            finished(&format!("main :- read(Xs), {sort}(Xs, _).\n"), &[]).contains(" = select "),
            "{sort}"
        );
    }
}

#[test]
fn a_feature_changes_only_the_relations_that_use_it() {
    let functions = |extra: &str| {
        let text = format!(
            "main :- read(Xs), copy(Xs, Ys), sum(Ys, 0){extra}.
             copy([X|Xs], Ys) :- Ys = [X|Zs], copy(Xs, Zs).
             sum([X|Xs], S) :- writeln(S), T := S + X, sum(Xs, T).
             small(1).\n"
        );
        let all = finished(&text, &[]);
        let mut chosen: Vec<&str> = all
            .split("\nfunction ")
            .filter(|it| it.starts_with("main:copy") || it.starts_with("main:sum"))
            .collect();
        chosen.sort_unstable();
        assert!(chosen.len() >= 4);
        chosen.into_iter().map(str::trim_end).collect::<String>()
    };
    for feature in ["random_numbers:new(_, 10)", "not(small(2))", "_ := 1.5 * 2"] {
        assert_eq!(functions(&format!(", {feature}")), functions(""), "{feature}");
    }
}

fn relations(name: &str, text: &str, options: &[&str]) -> Vec<String> {
    let project = Project::new("");
    project.write(name, text);
    let run = project.lfcc(&[&[name, "--emit", "flat"], options].concat());
    assert!(run.status.success(), "{run:?}");
    run.stdout.lines().filter_map(|line| Some(line.strip_prefix("relation ")?.to_owned())).collect()
}

#[test]
fn known_goals_need_no_table() {
    let has_table = |name, text, options| {
        relations(name, text, options).iter().any(|relation| relation == "control:$call/2")
    };
    let known = "main :- read(Xs), sort_by(length, Xs, Ys), call(include(atom, Ys, _), _, _).\n";
    assert!(!has_table("known.lf", known, &[]));
    assert!(has_table("known.lf", known, &["-g"]));
    assert!(has_table("unknown.lf", "main :- read(G), maplist(G, [1]).\n", &[]));
    let objects = "main :- both(predicate#(main:p/1)).\np(_).
                   both(P) :- generic:call(P, 1), generic:apply(P, {2}).\n";
    assert!(!has_table("objects.kl1", objects, &[]));
}

#[test]
fn copies_for_closures_are_bounded() {
    // Each level passes two closures for each one that it is given.
    let level = |n: usize| format!("p{n}(G) :- p{0}(left(G)), p{0}(right(G)).\n", n + 1);
    let text = "main :- p0(true).\np30(G) :- call(G).\nleft(G) :- call(G).\nright(G) :- call(G).\n"
        .to_owned()
        + &(0..30).map(level).collect::<String>();
    let count = relations("doubling.lf", &text, &[]).len();
    assert!((100..1000).contains(&count), "{count}");
    let knot = "main :- P = predicate#(generic:apply/2), V = {P, V}, generic:apply(P, V).\n";
    assert!(relations("knot.kl1", knot, &[]).contains(&"generic:apply/2".to_owned()));
}

#[test]
fn a_float_elsewhere_leaves_the_integers_of_kl1_alone() {
    let project = Project::new("");
    let text = "main :- each([2, 1.5]).
        each([X|Xs]) :- integer(X) | count(X, _), each(Xs).
        count(N, R) :- N > 0 | M := N - 1, count(M, R).\n";
    project.write("mixed.kl1", text);
    let run = project.lfcc(&["mixed.kl1", "--emit", "ir"]);
    assert!(run.stdout.contains("main:count/2") && !run.stdout.contains("unbox"), "{run:?}");
}

#[test]
fn functions_for_waiting_arithmetic_are_bounded() {
    let clauses = (0..400).map(|n| format!("t({n}, X, Y) :- Y := X + {n}.\n"));
    let text = "main :- read(X), t(X, X, _).\n".to_owned() + &clauses.collect::<String>();
    assert_eq!(finished(&text, &[]).matches(".evaluation").count(), 256);
}
