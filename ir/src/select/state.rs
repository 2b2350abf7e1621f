//! What is known at a point in a decision tree.

use lfcc_abi::Class;

use super::row::{Check, Question, Row};

/// What an outcome proves about a check.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Answer {
    Unknown,
    Yes,
    No,
    Wait,
}

impl From<bool> for Answer {
    fn from(holds: bool) -> Answer {
        if holds { Answer::Yes } else { Answer::No }
    }
}

/// A row that has not failed.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Live {
    pub(super) row: usize,
    /// The indices of its checks that have not been made, in order.
    pub(super) remaining: Vec<u32>,
    /// One of its checks waits, so it cannot commit, though it may still fail.
    pub(super) blocked: bool,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct State {
    pub(super) live: Vec<Live>,
    /// The group of a row that waits and cannot fail now. Later groups are out of reach.
    pub(super) waiting: Option<usize>,
}

impl Live {
    pub(super) fn new(row: usize, rows: &[Row]) -> Live {
        let all =
            Live { row, remaining: (0..rows[row].checks.len() as u32).collect(), blocked: false };
        all.after(rows, &|_| Answer::Unknown).expect("nothing has failed")
    }

    pub(super) fn checks<'a>(&self, rows: &'a [Row]) -> impl Iterator<Item = &'a Check> {
        self.remaining.iter().map(|&index| &rows[self.row].checks[index as usize])
    }

    /// The row once `answer` is known, unless it has failed. A check that is not ready, such as one in
    /// a guard whose head has not matched, neither fails nor waits: it stays to be asked again.
    pub(super) fn after(
        &self,
        rows: &[Row],
        answer: &impl Fn(&Question) -> Answer,
    ) -> Option<Live> {
        let mut next = Live { row: self.row, remaining: Vec::new(), blocked: self.blocked };
        let mut skipped: Vec<u32> = Vec::new();
        for (&index, check) in self.remaining.iter().zip(self.checks(rows)) {
            let follows = |earlier: &[u32]| {
                !earlier.is_empty()
                    && check.after.iter().any(|needed| earlier.binary_search(needed).is_ok())
            };
            if follows(&skipped) {
                skipped.push(index);
                continue;
            }
            let answer = if check.question == Question::Join {
                Answer::Yes
            } else {
                answer(&check.question)
            };
            match answer {
                // Asking again would reload fields that other rows have dereferenced.
                Answer::Yes
                    if matches!(check.question, Question::Shape(..) | Question::Compute(..)) => {}
                Answer::Unknown => next.remaining.push(index),
                _ if follows(&next.remaining) => next.remaining.push(index),
                Answer::Yes => {}
                Answer::No => return None,
                Answer::Wait => {
                    next.blocked = true;
                    skipped.push(index);
                }
            }
        }
        Some(next)
    }

    fn may_bind(&self, rows: &[Row]) -> bool {
        self.checks(rows).any(|check| {
            matches!(&check.question, Question::Primitive(primitive, ..) if primitive.class() != Class::Test)
        })
    }
}

impl State {
    /// Drops the rows that can no longer affect the outcome.
    pub(super) fn new(mut live: Vec<Live>, mut waiting: Option<usize>, rows: &[Row]) -> State {
        let group_of = |candidate: &Live| rows[candidate.row].group;
        let group = waiting.or(live.first().map(group_of));
        if live.iter().any(|candidate| {
            Some(group_of(candidate)) == group
                && candidate.blocked
                && candidate.remaining.is_empty()
        }) {
            waiting = group;
        }
        if waiting.is_some() {
            live.retain(|candidate| {
                Some(group_of(candidate)) == waiting
                    && (!candidate.blocked || candidate.may_bind(rows))
            });
        }
        State { live, waiting }
    }

    pub(super) fn after(&self, rows: &[Row], answer: impl Fn(&Question) -> Answer) -> State {
        State::new(
            self.live.iter().filter_map(|candidate| candidate.after(rows, &answer)).collect(),
            self.waiting,
            rows,
        )
    }

    /// The row to work on: the first of the first group that may commit, or else one that may fail.
    pub(super) fn leader(&self, rows: &[Row]) -> Option<&Live> {
        let first = self.live.first()?;
        let mut group = self
            .live
            .iter()
            .take_while(|candidate| rows[candidate.row].group == rows[first.row].group);
        group.find(|candidate| !candidate.blocked).or(Some(first))
    }

    /// Whether variables have been noted that still matter.
    pub(super) fn has_noted(&self) -> bool {
        self.waiting.is_some() || self.live.iter().any(|candidate| candidate.blocked)
    }

    pub(super) fn size(&self) -> usize {
        self.live.iter().map(|candidate| 1 + candidate.remaining.len()).sum()
    }
}
