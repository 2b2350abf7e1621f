//! When the engine's heap is collected, and its roots.

use lfcc_abi::layout::WORD;
use lfcc_rt_core::Worker;

use super::boxes::{AndBox, Choicepoint, Tally, Task};
use super::{Engine, Halt, Pause, Step};
use crate::store::Marks;
use crate::word::Word;

/// In words. It fits a second-level cache.
pub(super) const LEAST_WEIGHT: usize = 64 << 10;
/// Copying this many words takes as long as a step.
const WORDS_PER_STEP: usize = 8;

impl Engine {
    /// The words that it holds.
    pub(crate) fn weight(&self) -> usize {
        self.store.heap.len()
            + 2 * self.store.trail.len()
            + self.agenda.len()
            + self.saved.len()
            + self.choicepoints.len() * size_of::<Choicepoint>() / WORD
            + self.levels.last().map_or(0, |level| level.weight)
    }

    /// Counts words that have been copied out of the heap.
    pub(super) fn add_weight(&mut self, words: usize) {
        self.level().weight += words;
        self.clock.now += (words / WORDS_PER_STEP) as u64;
    }

    pub(super) fn collect_if_due(&mut self, worker: &Worker) -> Step {
        let limit = worker.machine.settings.budget.max_heap / 2 / WORD;
        if self.weight() < self.collect_at.min(limit) && !worker.machine.settings.stress {
            return Ok(());
        }
        self.collect();
        self.collect_at = 2 * self.weight() + LEAST_WEIGHT;
        if self.weight() > limit - limit / 8 {
            Err(Halt::Pause(Pause::OutOfMemory))
        } else {
            Ok(())
        }
    }

    fn collect(&mut self) {
        let mut marks = Marks::new(1, self.store.heap.len());
        self.thin_trail(&mut marks);
        let mut roots = Vec::new();
        self.for_each_root(&mut |root| roots.extend(root.is_pointer().then_some(*root)));
        self.store.mark(&mut marks, roots, true);
        self.retain_in_trail(|index, _| marks.contains(index));
        self.store.slide(&mut marks);
        self.for_each_root(&mut |root| marks.forward(root));

        let store = &mut self.store;
        let indices = (store.trail.iter_mut().map(|entry| &mut entry.0))
            .chain(self.choicepoints.iter_mut().map(|point| &mut point.heap))
            .chain(self.levels.iter_mut().map(|level| &mut level.outer.base))
            .chain([&mut store.base, &mut store.boundary, &mut self.and_box.base]);
        indices.for_each(|index| *index = marks.moved(*index));
    }

    /// Between two choicepoints only the first change of a word matters. It leaves `seen` as clear as it was.
    fn thin_trail(&mut self, seen: &mut Marks) {
        let (mut segment, mut marked) = (0, Vec::new());
        self.retain_in_trail(|index, choicepoints| {
            if std::mem::replace(&mut segment, choicepoints) != choicepoints {
                marked.drain(..).for_each(|index| seen.flip(index));
            }
            let is_first = !seen.contains(index);
            if is_first {
                seen.flip(index);
                marked.push(index);
            }
            is_first
        });
        marked.into_iter().for_each(|index| seen.flip(index));
    }

    /// `keep` takes the index of a changed word, and how many choicepoints came before the change.
    fn retain_in_trail(&mut self, mut keep: impl FnMut(usize, usize) -> bool) {
        let (trail, mut kept) = (&mut self.store.trail, 0);
        for number in 0..self.choicepoints.len() {
            let end = self.choicepoints.get(number + 1).map_or(trail.len(), |next| next.trail);
            let start = std::mem::replace(&mut self.choicepoints[number].trail, kept);
            for at in start..end {
                trail[kept] = trail[at];
                kept += usize::from(
                    trail[at].0 < self.choicepoints[number].heap && keep(trail[at].0, number),
                );
            }
        }
        trail.truncate(kept);
    }

    fn for_each_root(&mut self, visit: &mut dyn FnMut(&mut Word)) {
        fn of_box(and_box: &mut AndBox) -> [&mut Word; 3] {
            [&mut and_box.goals, &mut and_box.propagators, &mut and_box.result]
        }
        fn of_tally(tally: &mut Tally) -> [&mut Word; 2] {
            [&mut tally.ports, &mut tally.links]
        }

        (self.agenda.iter_mut().chain(&mut self.saved).chain(&mut self.root.exported))
            .chain(self.store.trail.iter_mut().map(|entry| &mut entry.1))
            .chain(of_box(&mut self.and_box))
            .chain(of_tally(&mut self.tally))
            .chain([&mut self.anchor, &mut self.root.requests])
            .for_each(&mut *visit);
        for Choicepoint { tally, anchor, progress, .. } in &mut self.choicepoints {
            of_tally(tally).into_iter().chain([anchor, progress]).for_each(&mut *visit);
        }
        for level in &mut self.levels {
            of_box(&mut level.outer).into_iter().for_each(&mut *visit);
            for branch in &mut level.branches {
                branch.extract.shared.iter_mut().chain(&mut branch.watched).for_each(&mut *visit);
            }
            let (single, several) = match &mut level.task {
                Task::Choice(choice) => (
                    vec![&mut choice.arguments, &mut choice.later, &mut choice.forced],
                    &mut choice.kept,
                ),
                Task::Aggregate(it) => {
                    (vec![&mut it.front, &mut it.back], &mut it.solutions.shared)
                }
            };
            single.into_iter().chain(several).for_each(&mut *visit);
        }
    }

    /// Marks the terms of the running box that a goal, its result or the outside can still reach.
    pub(super) fn reachable(&mut self) -> Marks {
        let rings = [self.and_box.goals, self.and_box.propagators];
        let nodes = rings.iter().flat_map(|&ring| self.store.nodes(ring));
        let mut roots: Vec<Word> =
            nodes.flat_map(|node| self.store.goal_of(node).2).copied().collect();
        roots.extend(&self.agenda[self.and_box.floor..]);
        roots.extend(self.root.exported.iter().chain([&self.and_box.result, &self.root.requests]));
        roots.extend(self.external_changes().iter().map(|(it, _)| self.store.heap[it.index()]));
        // An unbound link leads nowhere, and a bound one is yet to be told.
        let links = self.links().into_iter().map(|(variable, _)| self.store.resolve(variable));
        roots.extend(links.filter(|value| !value.is_variable()));
        let mut marks = Marks::new(self.store.base, self.store.heap.len());
        self.store.mark(&mut marks, roots, false);
        marks
    }
}
