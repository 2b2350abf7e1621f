//! A stack of words that compiled code can push onto: ready goals, or noted variables.

use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};

/// The parts of a `Vec`, which it owns, at the offsets in `lfcc_abi::layout::worker`.
#[repr(C)]
pub(crate) struct Stack<T: Copy> {
    start: *mut T,
    length: usize,
    capacity: usize,
}

// SAFETY: it is a `Vec<T>` in all but layout.
unsafe impl<T: Copy + Send> Send for Stack<T> {}

impl<T: Copy> From<Vec<T>> for Stack<T> {
    fn from(items: Vec<T>) -> Stack<T> {
        let mut items = ManuallyDrop::new(items);
        Stack { start: items.as_mut_ptr(), length: items.len(), capacity: items.capacity() }
    }
}

impl<T: Copy> Default for Stack<T> {
    fn default() -> Stack<T> {
        Vec::new().into()
    }
}

impl<T: Copy> Stack<T> {
    pub(crate) fn take(&mut self) -> Vec<T> {
        let parts = ManuallyDrop::new(std::mem::take(self));
        // SAFETY: they came from a `Vec`, and each push has written the item that it counts.
        unsafe { Vec::from_raw_parts(parts.start, parts.length, parts.capacity) }
    }

    #[inline(never)]
    pub(crate) fn edit<R>(&mut self, change: impl FnOnce(&mut Vec<T>) -> R) -> R {
        let mut items = self.take();
        let result = change(&mut items);
        *self = items.into();
        result
    }

    #[inline]
    pub(crate) fn is_full(&self) -> bool {
        self.length == self.capacity
    }

    #[inline]
    pub(crate) fn push(&mut self, item: T) {
        if self.is_full() {
            self.edit(|items| items.reserve(1));
        }
        // SAFETY: there is room for one more.
        unsafe { self.start.add(self.length).write(item) };
        self.length += 1;
    }

    #[inline]
    pub(crate) fn pop(&mut self) -> Option<T> {
        let item = *self.last()?;
        self.length -= 1;
        Some(item)
    }

    #[inline]
    pub(crate) fn truncate(&mut self, length: usize) {
        self.length = self.length.min(length);
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        self.length = 0;
    }
}

impl<T: Copy> Deref for Stack<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        // SAFETY: these are the parts of a `Vec`.
        unsafe { std::slice::from_raw_parts(self.start, self.length) }
    }
}

impl<T: Copy> DerefMut for Stack<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: these are the parts of a `Vec`.
        unsafe { std::slice::from_raw_parts_mut(self.start, self.length) }
    }
}

impl<T: Copy> Drop for Stack<T> {
    fn drop(&mut self) {
        // SAFETY: these are the parts of a `Vec`.
        drop(unsafe { Vec::from_raw_parts(self.start, self.length, self.capacity) });
    }
}
