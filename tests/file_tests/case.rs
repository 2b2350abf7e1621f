//! Reads the cases that a source file states in its comments. `tests/README.md` gives the format.

use crate::support::Finished;

/// No report may be longer, however many goals or however large the terms that it is about.
const MOST_REPORT_LINES: usize = 60;
const MOST_REPORT_BYTES: usize = 8000;

/// Marks a file whose cases start Prolog.
pub const NEEDS_SWIPL: &str = "%needs swipl";

#[derive(Default)]
pub struct Case {
    /// The line that starts the case, with its number.
    pub title: String,
    /// Without a goal the program starts at `main`.
    pub goal: Option<String>,
    pub arguments: Vec<String>,
    pub environment: Vec<(String, String)>,
    pub stdin: String,
    /// Too large to run under `LF_STRESS`.
    pub large: bool,
    /// The file has a `%warns` line.
    pub warns: bool,
    status: i32,
    stdout: String,
    stderr: Vec<String>,
}

pub fn parse(text: &str) -> Result<Vec<Case>, String> {
    let mut cases: Vec<Case> = Vec::new();
    let warns = text.lines().any(|line| line == "%warns");
    for (number, line) in (1..).zip(text.lines()) {
        let (marker, rest) = line.split_once(' ').unwrap_or((line, ""));
        if !marker.starts_with('%') || marker == "%" || line == "%warns" || line == NEEDS_SWIPL {
            continue;
        }
        if matches!(marker, "%?-" | "%run") {
            cases.push(Case { title: format!("line {number}: {line}"), warns, ..Case::default() });
        }
        let case = cases.last_mut().ok_or(format!("line {number} belongs to no case"))?;
        match (marker, rest) {
            ("%?-", _) => case.goal = Some(rest.to_owned()),
            ("%run", _) => case.arguments = rest.split_whitespace().map(String::from).collect(),
            ("%=", "<failure>") => case.status = 1,
            ("%=", "<deadlock>") => case.status = 2,
            ("%=", "<error>") => case.status = 3,
            ("%=", _) => case.stdout += &format!("{rest}\n"),
            ("%<", _) => case.stdin += &format!("{rest}\n"),
            ("%!", _) => case.stderr.push(rest.to_owned()),
            ("%large", "") => case.large = true,
            ("%env", _) if let Some((name, value)) = rest.split_once('=') => {
                case.environment.push((name.to_owned(), value.to_owned()));
            }
            _ => return Err(format!("line {number} is not understood: {line}")),
        }
    }
    if cases.is_empty() { Err("the file states no case".to_owned()) } else { Ok(cases) }
}

impl Case {
    pub fn judge(&self, run: &Finished) -> Result<(), String> {
        self.compare(run).map_err(|fault| {
            format!("{fault}\n-- stdout\n{:.1000}-- stderr\n{:.2000}", run.stdout, run.stderr)
        })
    }

    fn compare(&self, run: &Finished) -> Result<(), String> {
        if run.status.code() != Some(self.status) {
            return Err(format!("expected exit status {}, got {}", self.status, run.status));
        }
        if run.stdout != self.stdout {
            return Err(format!("expected the output\n{}", self.stdout));
        }
        if run.stderr.is_empty() != (self.status == 0) {
            return Err("there must be a report exactly when the status is not 0".to_owned());
        }
        if run.stderr.lines().count() > MOST_REPORT_LINES || run.stderr.len() > MOST_REPORT_BYTES {
            return Err("the report is too long".to_owned());
        }
        let mut rest = run.stderr.as_str();
        for fragment in &self.stderr {
            let found = rest.split_once(fragment.as_str());
            rest = found.ok_or(format!("expected `{fragment}` next in the report"))?.1;
        }
        Ok(())
    }
}
