//! The root box, and its dealings with the rest of the program.
//!
//! A variable that both know is a *link*: a pair of the engine's variable and the runtime's. What the outside has
//! bound is heard at any time that the root box is running. What the root box has bound is told only when it has
//! no choicepoint, since the outside cannot take it back.

use lfcc_rt_core::{self as core, Stop, Term, Worker};
use rustc_hash::FxHashMap;

use super::boxes::{AndBox, Tally};
use super::fairness::Clock;
use super::memory::LEAST_WEIGHT;
use super::transfer::{Exporter, Importer};
use super::{Engine, Halt, Pause, Step, holds};
use crate::code::{Code, NEAR_REGISTERS};
use crate::store::Store;
use crate::word::{CELL, Word};

/// Links that nothing can reach are dropped when there are this many more than twice those left the last time.
const SPARE_LINKS: usize = 64;

#[derive(Default)]
pub(super) struct Root {
    /// The runtime's sides of the links.
    terms: Vec<Term>,
    /// Effects are deferred until this is bound.
    pub(super) gate: Option<Term>,
    /// Nothing outside could run, and nothing has been heard or told since.
    is_stable: bool,
    /// The ports that the outside has seen, which therefore stay open.
    pub(super) exported: Vec<Word>,
    /// A cell with the end of the stream of goals for other dialects, if the program has any.
    pub(super) requests: Word,
    has_made_requests: bool,
    /// It has dropped choicepoints so that such a goal could run.
    pub(super) has_dropped_choices: bool,
    solutions_to_skip: usize,
    links_kept: usize,
    /// When ports were last looked at, and how many errors have been shown.
    pub(super) ports_seen: u64,
    pub(super) complaints: usize,
}

impl Engine {
    /// For a call of a definition. `requests` is a variable, or `[]` if no goal of another dialect can be called.
    pub(crate) fn new(
        code: &'static Code,
        definition: usize,
        arguments: &[Term],
        [gate, requests]: [Term; 2],
    ) -> Engine {
        let mut store = Store::new();
        let and_box = AndBox::new(&mut store, 0, 0);
        let mut engine = Engine {
            code,
            store,
            registers: vec![Word::NIL; code.registers.max(NEAR_REGISTERS)],
            agenda: Vec::new(),
            call: Code::entry(definition),
            anchor: and_box.goals,
            is_resumed: false,
            and_box,
            tally: Tally::EMPTY,
            choicepoints: Vec::new(),
            saved: Vec::new(),
            levels: Vec::new(),
            clock: Clock::START,
            collect_at: LEAST_WEIGHT,
            root: Root {
                gate: Some(gate),
                solutions_to_skip: code.skipped_solutions,
                ..Root::default()
            },
        };
        let mut importer = Importer::default();
        let mut import = |&term: &Term| importer.import(&mut engine.store, term);
        let (arguments, end): (Vec<Word>, Word) =
            (arguments.iter().map(&mut import).collect(), import(&requests));
        engine.root.requests = engine.store.structure(CELL, &[end]);
        engine.set_links(importer.variables);
        engine.push_goal(engine.call, &arguments);
        engine
    }

    pub(crate) fn for_each_term(&mut self, visit: &mut dyn FnMut(&mut Term)) {
        self.root.terms.iter_mut().chain(&mut self.root.gate).for_each(visit);
    }

    pub(super) fn links(&self) -> Vec<(Word, Term)> {
        let links = self.store.fields(self.tally.links).as_chunks().0.iter();
        links.map(|&[variable, index]| (variable, self.root.terms[index.index()])).collect()
    }

    /// Choicepoints keep the links that they had, so their terms stay.
    fn set_links(&mut self, links: Vec<(Word, Term)>) {
        let Root { terms, .. } = &mut self.root;
        if self.choicepoints.is_empty() {
            terms.clear();
        }
        let indices = (terms.len()..).map(Word::count);
        let pairs: Vec<Word> =
            links.iter().zip(indices).flat_map(|(link, index)| [link.0, index]).collect();
        terms.extend(links.iter().map(|link| link.1));
        self.tally.links = self.store.structure(crate::word::RECORD, &pairs);
    }

    /// Nothing outside can run.
    pub(crate) fn note_stability(&mut self) {
        (self.root.is_stable, self.root.gate) = (true, None);
    }

    pub(crate) fn has_dropped_choices(&self) -> bool {
        self.root.has_dropped_choices
    }

    pub(crate) fn is_gated(&self) -> bool {
        self.root.gate.is_some()
    }

    /// Whether the outside has bound a link.
    pub(super) fn has_news(&self) -> bool {
        self.root.terms.iter().any(|term| !term.resolve().is_variable())
    }

    /// Hears and tells the bindings of the links.
    pub(super) fn exchange(&mut self, worker: &mut Worker) -> Step {
        if self.root.gate.is_some_and(|gate| !gate.resolve().is_variable()) {
            self.root.gate = None;
        }
        let links = self.links();
        worker.charge(links.len());
        let may_tell = self.choicepoints.is_empty();
        let has_news = |&(variable, term): &(Word, Term)| {
            term.resolve() != term || may_tell && self.store.resolve(variable) != variable
        };
        let mut seen = FxHashMap::default();
        // The collector replaces a variable that is bound to another, so two links may have become one.
        if !links.iter().any(|link| {
            !link.1.is_variable() || has_news(link) || seen.insert(link.1, ()).is_some()
        }) {
            return Ok(());
        }
        (self.root.is_stable, self.and_box.may_split_early) = (false, false);
        let mut links = self.hear(links)?;
        if may_tell {
            links = self.tell(worker, links)?;
        }
        self.set_links(links);
        Ok(())
    }

    /// Gives the links that are left, and the new ones.
    fn hear(&mut self, links: Vec<(Word, Term)>) -> Result<Vec<(Word, Term)>, Halt> {
        let mut importer = Importer::default();
        let bound: Vec<_> =
            links.into_iter().filter(|&(word, term)| !importer.link(word, term)).collect();
        for (variable, term) in bound {
            let value = importer.import(&mut self.store, term);
            holds(self.store.unify(variable, value))?;
        }
        Ok(importer.variables)
    }

    fn tell(
        &mut self,
        worker: &mut Worker,
        links: Vec<(Word, Term)>,
    ) -> Result<Vec<(Word, Term)>, Halt> {
        let mut exporter = Exporter::default();
        let is_bound =
            |&(word, term): &(Word, Term)| !exporter.link(self.store.resolve(word), term);
        for (variable, term) in links.into_iter().filter(is_bound).collect::<Vec<_>>() {
            let value = exporter.export(worker, &self.store, variable);
            holds(worker.unify(term, value))?;
        }
        self.root.exported.extend(exporter.ports);
        let mut links = exporter.variables;
        if links.len() > 2 * self.root.links_kept + SPARE_LINKS {
            let marks = self.reachable();
            links.retain(|&(it, _)| {
                marks.contains(it.index()) || self.store.attributes_of(it).is_some()
            });
            self.root.links_kept = links.len();
        }
        Ok(links)
    }

    /// The runtime's variables whose binding would matter.
    pub(crate) fn awaited(&self) -> Vec<Term> {
        let is_awaited = |&(variable, _): &(Word, Term)| {
            let variable = self.store.resolve(variable);
            if !variable.is_variable() {
                return true;
            }
            let mut nodes = self.store.hooked(self.store.heap[variable.index()]);
            self.store.attributes_of(variable).is_some()
                || nodes.any(|it| self.store.is_waiting(it))
        };
        self.links()
            .into_iter()
            .filter(is_awaited)
            .map(|link| link.1)
            .chain(self.root.gate)
            .collect()
    }

    pub(super) fn request(&mut self, goal: Word) -> core::Step {
        if !self.levels.is_empty() {
            return Err(Stop::error(
                "a goal of another dialect cannot run in a guard or an aggregate",
            ));
        }
        self.root.has_made_requests = true;
        let rest = self.store.fresh();
        let more = self.store.cons(goal, rest);
        self.exchange_contents(self.root.requests, more, rest)
    }

    pub(super) fn settle_root(&mut self, worker: &mut Worker) -> Step {
        let wait = |wants_stability| Err(Halt::Pause(Pause::Waiting { wants_stability }));
        if !self.root.is_stable {
            self.exchange(worker)?;
            if !self.store.woken.is_empty() {
                return Ok(());
            }
        }
        if self.tally.has_deferred {
            let was_in_turn = std::mem::take(&mut self.clock.is_in_turn);
            if self.is_gated() && !was_in_turn {
                return wait(true);
            }
            self.reschedule();
            return Ok(());
        }
        self.clock.is_in_turn = false;
        let candidate = self.candidate_before(self.and_box.goals);
        if self.close_ports(candidate.is_none())? {
            return Ok(());
        }
        if let Some(node) = candidate {
            self.root.is_stable |= self.store.fields(self.tally.links).is_empty();
            self.and_box.may_split_early = self.root.is_stable && !self.code.is_reference;
            let may_split = self.root.is_stable || self.awaited().is_empty();
            return if may_split { self.split(worker, node) } else { wait(true) };
        }
        let is_solved = self.store.nodes(self.and_box.goals).next().is_none();
        if is_solved && self.root.solutions_to_skip > 0 {
            self.root.solutions_to_skip -= 1;
            return Err(Halt::Fail);
        } else if !is_solved && !self.choicepoints.is_empty() && !self.root.is_stable {
            return wait(true);
        }
        // This branch has not failed, and nothing outside can now fail it, so it is the outcome.
        self.exchange(worker)?;
        if !self.store.woken.is_empty() {
            return Ok(());
        }
        self.root.has_dropped_choices |=
            self.root.has_made_requests && !self.choicepoints.is_empty();
        self.drop_choicepoints(0);
        if is_solved {
            _ = self.exchange_contents(self.root.requests, Word::NIL, Word::NIL);
        }
        self.exchange(worker)?;
        match (self.store.woken.is_empty(), is_solved) {
            (false, _) => Ok(()),
            (true, false) => wait(false),
            (true, true) if self.awaited().is_empty() => Err(Halt::Pause(Pause::Succeeded)),
            (true, true) => Err(Halt::Pause(Pause::Constraining)),
        }
    }

    /// Output that comes before the solution that is wanted has been shown already.
    pub(super) fn is_muted(&self) -> bool {
        self.root.solutions_to_skip > 0
    }
}
