//! Shows diagnostics on standard error, each with its source line and a caret, or spells them
//! in JSON.

use std::env;
use std::io::{self, IsTerminal, Write};
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use lfcc_frontend::diagnostic::{Diagnostic, Severity};
use lfcc_frontend::source::{Sources, Span};
use serde_json::{Value, json};

/// More errors than this mean that the file is not a program, and nobody reads them.
const MOST_ERRORS: usize = 100;
/// Warnings must not push the errors off the screen.
const MOST_WARNINGS: usize = 25;
const MOST_RELATED: usize = 5;
/// The characters of a line that are kept on each side of the caret.
const CONTEXT: usize = 1000;
/// Messages quote the user's names, which can be of any length.
const LONGEST_MESSAGE: usize = 400;

pub fn show(diagnostics: &[Diagnostic], sources: &Sources) {
    let (mut errors, mut warnings) = (0, 0);
    for diagnostic in diagnostics {
        let (level, count, most) = match diagnostic.severity {
            Severity::Error => (Level::ERROR, &mut errors, MOST_ERRORS),
            Severity::Warning => (Level::WARNING, &mut warnings, MOST_WARNINGS),
        };
        *count += 1;
        if *count <= most {
            print(describe(diagnostic, level, sources), "\n\n");
        }
    }
    if warnings > MOST_WARNINGS {
        let title = format!("{warnings} warnings in all; the first {MOST_WARNINGS} are shown");
        print(Group::with_title(Level::WARNING.primary_title(title)), "\n");
    }
    if errors > MOST_ERRORS {
        show_error(&format!("{errors} errors in all; the first {MOST_ERRORS} are shown"), None);
    }
}

/// One JSON object a line. A tool wants them all, so none is left out.
pub fn json_lines(diagnostics: &[Diagnostic], sources: &Sources) -> String {
    let place = |span: Span, label: Option<&String>| {
        let (start, end) =
            (sources.position(span), sources.position(Span { start: span.end, ..span }));
        json!({
            "file": start.file,
            "line": start.line,
            "column": start.column,
            "end_line": end.line,
            "end_column": end.column,
            "label": label,
        })
    };
    let line = |diagnostic: &Diagnostic| {
        let mut object = match diagnostic.span {
            Some(span) => place(span, diagnostic.label.as_ref()),
            None => json!({
                "file": null, "line": null, "column": null,
                "end_line": null, "end_column": null, "label": null,
            }),
        };
        let related = diagnostic.related.iter().map(|(span, label)| place(*span, Some(label)));
        object["severity"] = json!(if diagnostic.is_error() { "error" } else { "warning" });
        object["message"] = json!(diagnostic.message);
        object["help"] = json!(diagnostic.help);
        object["related"] = Value::Array(related.collect());
        format!("{object}\n")
    };
    diagnostics.iter().map(line).collect()
}

/// Shows an error that has no place in the source.
pub fn show_error(message: &str, help: Option<&str>) {
    let group = Group::with_title(Level::ERROR.primary_title(message));
    print(group.elements(help.map(|help| Level::HELP.message(help))), "\n");
}

/// Whether the environment lets a terminal be coloured.
pub fn colour_is_allowed() -> bool {
    env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && env::var_os("TERM").is_none_or(|value| value != "dumb")
}

fn print(group: Group, ending: &str) {
    let colour = io::stderr().is_terminal() && colour_is_allowed();
    let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
    let text = renderer.render(&[group]) + ending;
    // If standard error is gone there is nobody to tell; the exit status still speaks.
    let _ = io::stderr().write_all(text.as_bytes());
}

fn describe<'a>(diagnostic: &Diagnostic, level: Level<'a>, sources: &'a Sources) -> Group<'a> {
    let mut group =
        Group::with_title(level.primary_title(shorten(&diagnostic.message, LONGEST_MESSAGE)));
    let primary =
        diagnostic.span.map(|span| (AnnotationKind::Primary, span, diagnostic.label.as_ref()));
    let related = diagnostic.related.iter().take(MOST_RELATED);
    let related = related.map(|(span, label)| (AnnotationKind::Context, *span, Some(label)));
    for (kind, span, label) in primary.into_iter().chain(related) {
        let position = sources.position(span);
        let (line, column) = (position.line as usize, position.column as usize);
        let (text, marked) = excerpt(&sources.file(span.file).text, span);
        let mark = kind.span(marked).label(label.map(|label| shorten(label, LONGEST_MESSAGE)));
        let snippet = Snippet::source(text).line_start(line).annotation(mark);
        group = if column <= CONTEXT {
            group.element(snippet.path(position.file))
        } else {
            // The renderer would count columns from the start of the excerpt.
            group
                .element(Origin::path(position.file).line(line).char_column(column))
                .element(snippet)
        };
    }
    let help = diagnostic.help.iter().map(|help| shorten(help, LONGEST_MESSAGE));
    group.elements(help.map(|help| Level::HELP.message(help)))
}

/// The part of a line around the start of `span`, and the bytes of it that `span` covers. The
/// renderer trims it further to fit a terminal, but would be slow on a line of megabytes.
fn excerpt(text: &str, span: Span) -> (String, Range<usize>) {
    let (before, after) = text.split_at(text.floor_char_boundary(span.start as usize));
    let kept = before.char_indices().rev().take(CONTEXT).take_while(|&(_, letter)| letter != '\n');
    let before = &before[kept.last().map_or(before.len(), |(at, _)| at)..];
    let after = shorten(after.lines().next().unwrap_or_default(), CONTEXT);
    let length = after.floor_char_boundary(span.end.saturating_sub(span.start) as usize);
    (format!("{before}{after}"), before.len()..before.len() + length)
}

fn shorten(text: &str, characters: usize) -> String {
    match text.char_indices().nth(characters) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}
