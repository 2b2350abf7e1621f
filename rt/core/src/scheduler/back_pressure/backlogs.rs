//! Finding the streams that have been written and not yet read.
//!
//! A *stream* is any chain of cells, each in the last argument of the one before, that ends in an unbound
//! variable, its *tail*. A goal that holds a cell of it, in or near an argument, is a *reader*.

use lfcc_abi::layout::tag;
use rustc_hash::FxHashMap;

use crate::heap::{Scales, fields, size};
use crate::machine::Machine;
use crate::{Goal, Term};

/// A shorter chain is more likely a record than a stream.
const SHORTEST: usize = 8;
/// How many chains are followed from one goal.
const CHAINS_OF_A_GOAL: usize = 32;
/// How many cells at the start of a chain are searched for other chains, and have their messages weighed.
const FIRST_CELLS: usize = 4;
/// A message is taken to be no larger than this.
const HEAVIEST_MESSAGE: usize = 1 << 20;
/// Looking at a goal costs about as much as following this many cells.
const GOAL_COST: usize = 12;

pub(super) struct Backlog {
    pub(super) tail: Term,
    /// The cell that holds the tail.
    pub(super) last: Term,
    /// How far the slowest reader is from the tail.
    pub(super) cells: usize,
    /// An estimate, from the first messages.
    pub(super) bytes: usize,
    /// Those that are at least half as far behind as the slowest.
    pub(super) readers: Vec<Goal>,
}

/// Where a chain ends.
#[derive(Clone, Copy)]
pub(super) struct End {
    /// An unbound variable if the chain is a stream.
    pub(super) tail: Term,
    last: Term,
    pub(super) cells: usize,
}

/// Follows chains, in time that is linear however many of them join.
#[derive(Default)]
pub(super) struct Chains {
    /// For the first cells of chains and for a sample of the others. Every walk picks the same sample.
    ends: FxHashMap<Term, End>,
    /// The work done, in cells.
    pub(super) cost: usize,
}

#[inline]
fn is_cell(term: Term) -> bool {
    matches!(term.tag(), tag::LIST | tag::STRUCTURE)
}

#[inline]
fn next(cell: Term) -> Term {
    fields(cell).last().map_or(Term::NIL, |field| field.resolve())
}

fn first_cells(start: Term) -> impl Iterator<Item = Term> {
    let cell = |term: Term| is_cell(term).then_some(term);
    std::iter::successors(cell(start), move |&before| cell(next(before))).take(FIRST_CELLS)
}

/// The fields of a cell but the one that leads on.
fn message<'a>(cell: Term) -> &'a [Term] {
    fields(cell).split_last().map_or(&[], |(_, others)| others)
}

impl Chains {
    pub(super) fn end_of(&mut self, start: Term) -> End {
        let is_sampled = |cell: Term| cell.0.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 55 == 0;
        let mut passed = Vec::new();
        let (mut cell, mut last, mut cells) = (start.resolve(), Term::NIL, 0usize);
        // Brent's method: a cyclic chain comes back to this cell.
        let mut milestone = Term::NIL;
        let end = loop {
            if !is_cell(cell) || cell == milestone {
                break End { tail: cell, last, cells };
            }
            if cells == SHORTEST || is_sampled(cell) {
                if let Some(known) = self.ends.get(&cell) {
                    break End { cells: cells + known.cells, ..*known };
                }
                passed.push((cell, cells));
            }
            if cells & cells.wrapping_sub(1) == 0 {
                milestone = cell;
            }
            (last, cell, cells) = (cell, next(cell), cells + 1);
        };
        self.cost += cells;
        let seen_from = |(cell, before)| (cell, End { cells: end.cells - before, ..end });
        self.ends.extend(passed.into_iter().map(seen_from));
        end
    }

    /// The streams that any goal has yet to read much of.
    pub(super) fn backlogs(&mut self, machine: &Machine) -> Vec<Backlog> {
        let census = machine.census_of(|goal| {
            self.cost += GOAL_COST;
            goal.arguments().iter().any(|argument| is_cell(argument.resolve()))
        });
        let mut readers = FxHashMap::<Term, Vec<(Goal, Term, End)>>::default();
        let mut starts = Vec::new();
        for goal in census.goals() {
            let chains_in = |terms: &'static [Term]| {
                terms
                    .iter()
                    .take(CHAINS_OF_A_GOAL)
                    .map(|term| term.resolve())
                    .filter(|&it| is_cell(it))
            };
            starts.clear();
            starts.extend(chains_in(goal.arguments()));
            for index in 0..CHAINS_OF_A_GOAL {
                let Some(&start) = starts.get(index) else { break };
                let end = self.end_of(start);
                if end.cells >= SHORTEST && end.tail.is_variable() {
                    readers.entry(end.tail).or_default().push((goal, start, end));
                }
                starts.extend(first_cells(start).flat_map(|cell| chains_in(message(cell))));
            }
        }
        let mut scales = Scales::default();
        readers.values().filter_map(|readers| self.backlog(readers, &mut scales)).collect()
    }

    fn backlog(&mut self, readers: &[(Goal, Term, End)], scales: &mut Scales) -> Option<Backlog> {
        let &(_, start, End { tail, last, cells }) =
            readers.iter().max_by_key(|reader| reader.2.cells)?;
        let weigh = |cell: Term| size(cell) + scales.weigh(message(cell), HEAVIEST_MESSAGE);
        let weights: Vec<usize> = first_cells(start).map(weigh).collect();
        self.cost += GOAL_COST + weights.iter().sum::<usize>() / 8;
        // The first message takes with it whatever all the messages share.
        let bytes = cells * weights[1..].iter().sum::<usize>() / (FIRST_CELLS - 1);
        let slow =
            readers.iter().filter(|reader| reader.2.cells >= cells / 2).map(|reader| reader.0);
        Some(Backlog { tail, last, cells, bytes, readers: slow.collect() })
    }
}
