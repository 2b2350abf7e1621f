//! The goals that are ready to run, in a form that compiled code can push onto.

use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};

use crate::Goal;

/// The parts of a `Vec`, which it owns, at the offsets in `lfcc_abi::layout::worker`.
#[repr(C)]
pub(crate) struct Stack {
    start: *mut Goal,
    length: usize,
    capacity: usize,
}

// SAFETY: it is a `Vec<Goal>` in all but layout.
unsafe impl Send for Stack {}

impl From<Vec<Goal>> for Stack {
    fn from(goals: Vec<Goal>) -> Stack {
        let mut goals = ManuallyDrop::new(goals);
        Stack { start: goals.as_mut_ptr(), length: goals.len(), capacity: goals.capacity() }
    }
}

impl Default for Stack {
    fn default() -> Stack {
        Vec::new().into()
    }
}

impl Stack {
    pub(crate) fn take(&mut self) -> Vec<Goal> {
        let parts = ManuallyDrop::new(std::mem::take(self));
        // SAFETY: they came from a `Vec`, and each push has written the goal that it counts.
        unsafe { Vec::from_raw_parts(parts.start, parts.length, parts.capacity) }
    }

    #[inline(never)]
    pub(crate) fn edit<T>(&mut self, change: impl FnOnce(&mut Vec<Goal>) -> T) -> T {
        let mut goals = self.take();
        let result = change(&mut goals);
        *self = goals.into();
        result
    }

    #[inline]
    pub(crate) fn is_full(&self) -> bool {
        self.length == self.capacity
    }

    #[inline]
    pub(crate) fn push(&mut self, goal: Goal) {
        if self.is_full() {
            self.edit(|goals| goals.reserve(1));
        }
        // SAFETY: there is room for one more.
        unsafe { self.start.add(self.length).write(goal) };
        self.length += 1;
    }

    #[inline]
    pub(crate) fn pop(&mut self) -> Option<Goal> {
        let goal = *self.last()?;
        self.length -= 1;
        Some(goal)
    }
}

impl Deref for Stack {
    type Target = [Goal];

    #[inline]
    fn deref(&self) -> &[Goal] {
        // SAFETY: these are the parts of a `Vec`.
        unsafe { std::slice::from_raw_parts(self.start, self.length) }
    }
}

impl DerefMut for Stack {
    #[inline]
    fn deref_mut(&mut self) -> &mut [Goal] {
        // SAFETY: these are the parts of a `Vec`.
        unsafe { std::slice::from_raw_parts_mut(self.start, self.length) }
    }
}

impl Drop for Stack {
    fn drop(&mut self) {
        // SAFETY: these are the parts of a `Vec`.
        drop(unsafe { Vec::from_raw_parts(self.start, self.length, self.capacity) });
    }
}
