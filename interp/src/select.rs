//! Chooses the clause that a call commits to: groups in sequence, and the clauses of a group in parallel.

use lfcc_rt::Goal;

use crate::attempt::Verdict;
use crate::code::UNSET;
use crate::race::Rival;
use crate::reduce::{Call, Instance, Interpreter};

/// What one look at the clauses of a group shows.
enum Search {
    /// This clause has no deep guard and can commit.
    Found(Instance),
    /// A clause may be able to commit, but the quantum is used up.
    Yield,
    /// No flat clause can commit. The variables of those that wait are noted, and those that have
    /// reached their deep guards are among the rivals.
    Open { waits: bool },
}

impl Interpreter<'_> {
    /// Nothing if the call has instead been suspended, deferred or failed.
    #[inline]
    pub fn select(&mut self, mut call: Call) -> Option<Instance> {
        // Guards use fuel too, so this is decided once: a call that begins with fuel makes progress.
        let must_yield = self.worker.must_yield();
        debug_assert!(!must_yield || self.rivals.len() == call.rivals, "a goal resumes with fuel");
        if must_yield && self.worker.is_stopped() {
            return None;
        }
        // A race that has been won is over, whatever the other clauses could do by now.
        if self.rivals.len() > call.rivals
            && let Some(winner) = self.take_winner(call)
        {
            return Some(winner);
        }
        while call.group < call.relation.groups.len() {
            let waits = match self.search(call, must_yield) {
                Search::Found(instance) => {
                    self.dismiss_rivals(call);
                    return Some(instance);
                }
                Search::Yield => {
                    let goal = self.record(call);
                    self.worker.defer(goal);
                    return None;
                }
                Search::Open { waits } => waits,
            };
            // A plain record starts again from the first group, and a deep guard must not run twice.
            if call.group > call.relation.first_deep_group || self.rivals.len() > call.rivals {
                let started = self.start_guards(call, waits);
                if let Some(winner) = self.take_winner(call) {
                    return Some(winner);
                }
                // The guards may have bound what the other clauses wait for.
                if started && waits {
                    continue;
                }
                if self.suspend_race(call, waits) {
                    return None;
                }
            } else if waits {
                let arguments = &self.stack[call.base..][..call.relation.arity];
                let descriptor =
                    lfcc_rt::trace::suspension(self.worker, &call.relation.call, arguments, None);
                let goal = self.worker.new_goal(descriptor, arguments);
                self.worker.suspend(goal);
                return None;
            }
            call.group += 1;
        }
        let goal = self.record(call);
        self.fail_call(goal, call.relation.calls);
        None
    }

    /// Tries each clause of the current group that is not a rival already.
    #[inline]
    fn search(&mut self, call: Call, must_yield: bool) -> Search {
        self.worker.forget_noted(0);
        let known = call.rivals..self.rivals.len();
        let mut waits = false;
        for (index, clause) in call.relation.groups[call.group].iter().enumerate() {
            if !known.is_empty()
                && self.rivals[known.clone()]
                    .binary_search_by_key(&index, |rival| rival.index)
                    .is_ok()
            {
                continue;
            }
            let instance = Instance { clause, frame: self.stack.len() };
            self.stack.resize(instance.frame + clause.slots, UNSET);
            let noted = self.worker.noted();
            let verdict = match self.match_head(instance, call.base) {
                // A guard may bind, so it must not run for a call that will start again.
                Verdict::Succeeds if must_yield => return Search::Yield,
                Verdict::Succeeds => self.try_flat_guard(instance),
                verdict => verdict,
            };
            match verdict {
                Verdict::Succeeds if clause.deep.is_empty() => return Search::Found(instance),
                Verdict::Succeeds => {
                    self.rivals.push(Rival { index, instance, outcome: None });
                    continue;
                }
                Verdict::Waits => waits = true,
                Verdict::Fails => self.worker.forget_noted(noted),
            }
            self.stack.truncate(instance.frame);
        }
        if self.rivals.len() > known.end {
            self.rivals[call.rivals..].sort_unstable_by_key(|rival| rival.index);
        }
        Search::Open { waits }
    }

    fn record(&mut self, call: Call) -> Goal {
        self.worker.new_goal(&call.relation.call, &self.stack[call.base..][..call.relation.arity])
    }
}
