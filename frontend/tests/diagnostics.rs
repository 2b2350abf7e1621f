//! Snapshots of what faulty programs are told, with the source beside each message.

use std::fmt::Write;

use lfcc_frontend::source::Span;
use lfcc_frontend::{Dialect, Input, Options, load};

fn report(texts: &[&str], goal: Option<&str>) -> String {
    let inputs = ('a'..).zip(texts).map(|(letter, text)| Input {
        name: format!("{letter}.lf"),
        text: text.to_string(),
        dialect: Dialect::Lf,
    });
    let options =
        Options { goal: goal.map(str::to_owned), require_entry: true, ..Default::default() };
    let loaded = load(inputs.collect(), &options);
    let sources = &loaded.program.sources;
    let excerpt = |span: Span, note: &str| {
        let (position, text) = (sources.position(span), &sources.file(span.file).text);
        let line = text.lines().nth(position.line as usize - 1).unwrap_or_default();
        let marks = "^".repeat(text[span.start as usize..span.end as usize].chars().count().max(1));
        let margin = " ".repeat(position.to_string().len() + position.column as usize);
        format!("  {position} {line}\n  {}\n", format!("{margin}{marks} {note}").trim_end())
    };
    let mut report = String::new();
    for diagnostic in &loaded.diagnostics {
        writeln!(report, "{:?}: {}", diagnostic.severity, diagnostic.message).unwrap();
        let label = diagnostic.label.as_deref().unwrap_or_default();
        report.extend(diagnostic.span.map(|span| excerpt(span, label)));
        report.extend(diagnostic.related.iter().map(|(span, note)| excerpt(*span, note)));
        report.extend(diagnostic.help.iter().map(|help| format!("  help: {help}\n")));
    }
    report
}

fn report_lines(lines: &[&str]) -> String {
    report(&[&lines.join("\n")], None)
}

#[test]
fn every_syntax_error_is_reported_and_none_cascades() {
    insta::assert_snapshot!(report_lines(&[
        "main :- a, b, c(1), d, e, f, g, h(1), i, j, missing.",
        "a :- write(‘x’).",
        "b :- write('x).",
        "c(X) :- X <= 1 | true.",
        "d :- nl",
        "e :- write(f(x).",
        "f :- nl,",
        "g :- nl.",
        "h(X) :- X=-1.",
        "i. /* never closed",
        "j.",
    ]));
}

#[test]
fn undefined_relations_get_suggestions() {
    insta::assert_snapshot!(report_lines(&[
        "main :- apend(_, _, _), count(1), wirte(x), hidden, zzz.",
        "main :- m:hiden, nowhere:p, '$arguments'(_), '$length'(_, _, _).",
        "count(_, _).",
        ":- module m.",
        "hidden.",
    ]));
}

#[test]
fn warnings() {
    insta::assert_snapshot!(report_lines(&[
        "main :- p(Count, _Fine), p(Cuont, _).",
        "p(X, Y) :- Y := sqr(X) + ten ;",
        "main :- true.",
    ]));
}

#[test]
fn constructs_of_other_languages() {
    insta::assert_snapshot!(report_lines(&[
        "main :- nl, !, nl & nl & nl.",
        "a(X) :- (X > 0 -> ! ; X < 0 -> otherwise ; nl ; nl).",
        "b(X) :- X > 0 -> nl ; nl.",
        "c(X) :- (X = 1 ; X = 2).",
        "d(X) :- X = 1 ; X = 2.",
        "e :- nl ; d(1).",
        "f :- \\+ e | true.",
        "g --> [].",
        "?- main.",
    ]));
}

#[test]
fn malformed_clauses() {
    insta::assert_snapshot!(report_lines(&[
        "main :- G, 1, \"s\", [a], M:p.",
        "7 :- true.",
        "X = X.",
        "m:p.",
        "a | b.",
        "c :- nl | nl | nl.",
        "d :- otherwise.",
        "e.",
        "otherwise.",
        "f.",
    ]));
}

#[test]
fn directives() {
    insta::assert_snapshot!(report_lines(&[
        ":- dynamic p/1.",
        ":- initialization(main).",
        ":- module(m, []).",
        ":- module M.",
        ":- op(1300, xfx, a).",
        ":- op(200, left, a).",
        ":- op(200, xfx, [a, 1]).",
        "main.",
    ]));
}

#[test]
fn whole_programs() {
    let reports = [
        report(&["% nothing\n"], None),
        report(&["p."], None),
        report(&["main(_, _)."], None),
        report(&["main :- ."], None),
        report(&["main.", "main."], None),
        report(&[":- module a. main.", ":- module b. main."], None),
        report(&["p."], Some("p, q(")),
        report(&["p."], Some("p(X)")),
    ];
    insta::assert_snapshot!(reports.join("\n"));
}
