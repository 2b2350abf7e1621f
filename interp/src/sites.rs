//! Keeps track of calls for reports, as closely as compiled code does and no more, so that the two agree.

use lfcc_abi::sites::{Call, Innermost};
use lfcc_frontend::program::{GoalKind, Program, RelationId};
use lfcc_frontend::sites::{self, Sites};
use lfcc_rt::{Goal, Term, Trusted};

use crate::code::{Link, Pattern};
use crate::prepare::template;
use crate::reduce::Interpreter;

/// A call of a relation in a body or a deep guard.
pub struct Site {
    pub callee: &'static Link,
    pub arguments: Vec<Pattern>,
    /// Its row in the table of calls. No row is needed where the entry does not reach.
    pub index: u32,
    /// That row, if the call enters the library.
    pub entry: Option<&'static Trusted<Call>>,
    pub message: Message,
}

/// As [`lfcc_frontend::sites::Message`].
pub enum Message {
    Keep,
    Forget,
    Offer(Term),
}

impl Site {
    pub fn new(
        callee: &'static Link,
        arguments: Vec<Pattern>,
        index: u32,
        sites: &Sites<'_>,
        calls: &'static [Trusted<Call>],
    ) -> Site {
        let entry = calls.get(index as usize).filter(|call| call.flags & Call::ENTERS_LIBRARY != 0);
        let message = match sites.calls.get(index as usize).map(|call| &call.message) {
            None | Some(sites::Message::Keep) => Message::Keep,
            Some(sites::Message::Forget) => Message::Forget,
            Some(sites::Message::Offer(message)) => Message::Offer(template(message)),
        };
        Site { callee, arguments, index, entry, message }
    }
}

pub fn table(program: &Program, sites: &Sites<'_>) -> &'static [Trusted<Call>] {
    let row = |call: &sites::Call| Call {
        goal: template(&call.goal).word(),
        closure: Term::atom(call.closure).word(),
        position: sites.position(call.span),
        definition: sites.position(program.relation(call.callee).span),
        caller: call.caller.0,
        callee: call.callee.0,
        flags: call.flags,
    };
    let mut rows: Vec<Call> = sites.calls.iter().map(row).collect();
    for (id, relation) in (0..).map(RelationId).zip(&program.relations) {
        for clause in relation.groups.iter().flatten() {
            let last = std::iter::successors(clause.body.last(), |goal| match &goal.kind {
                GoalKind::Sequence(stages) => stages.last()?.last(),
                _ => None,
            });
            if let Some(goal) = last.last()
                && let GoalKind::Call(callee, _) = goal.kind
                && let Some(index) = sites.find(id, goal.span, callee)
            {
                rows[index as usize].flags |= Call::LAST;
            }
        }
    }
    // SAFETY: `template` builds its terms outside the heap.
    unsafe { Trusted::rows(rows.leak()) }
}

impl Interpreter<'_> {
    /// Tells the worker what a call that is about to be made works for.
    #[inline]
    pub fn announce(&mut self, site: &Site) {
        const NONE: Term = Term::small(0);
        if site.entry.is_some() {
            self.worker.caller = site.entry;
        }
        match site.message {
            Message::Forget => self.worker.message = NONE,
            Message::Offer(message) if self.worker.message == NONE => self.worker.message = message,
            _ => {}
        }
    }

    /// Surrounds a call that is not last.
    #[inline]
    pub fn within_call(&mut self, site: &Site, call: impl FnOnce(&mut Self)) {
        let outer = (self.innermost, self.worker.caller, self.worker.message);
        self.innermost = Innermost::Call(site.index);
        self.announce(site);
        call(self);
        (self.innermost, self.worker.caller, self.worker.message) = outer;
    }

    /// No clause matches `goal`.
    pub fn fail_call(&mut self, goal: Goal, calls: &'static [Trusted<Call>]) {
        let innermost = self.innermost;
        lfcc_rt::fail_call(self.worker, goal, calls, || innermost);
    }
}
