//! What a higher layer can do with a handle without waiting and without meeting an error. It leaves all
//! else to the primitives.
//!
//! The actions run under a lock, so they must not allocate on the heap.

use lfcc_rt_core::machine::Machine;

use crate::call::state;
use crate::io::Channel;
pub use crate::io::Input;
use crate::outside::WithOutside;

/// Has `fill` add to the queued output of a handle, unless that is full or has had an error.
pub fn write(machine: &Machine, handle: i64, fill: &mut dyn FnMut(&mut Vec<u8>)) {
    match handle {
        1 | 2 => machine.io().put_if_room(machine, Channel(handle as i32), fill),
        _ => state(machine).handles.write_if_room(handle, fill),
    }
}

/// Shows `action` the input of a handle, if it has one.
#[inline]
pub fn read<T>(
    machine: &Machine,
    handle: i64,
    action: impl FnOnce(&mut Input) -> Option<T>,
) -> Option<T> {
    match handle {
        0 => machine.io().with_standard_input(action),
        _ => action(state(machine).handles.input(handle).ok()?),
    }
}

/// Puts bytes in front of the input of a handle. False if it has none.
pub fn unread(machine: &Machine, handle: i64, bytes: &[u8]) -> bool {
    read(machine, handle, |input| {
        input.push_back(machine, bytes);
        Some(())
    })
    .is_some()
}
