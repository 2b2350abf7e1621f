//! Turns a main function's last calls of itself into jumps.
//!
//! An output that such a call does not simply pass on, such as the tail of a new list cell, is *addressed*: the
//! loop carries the address to store it at. The first address is that of a cell of the stack frame, which is
//! read when the function returns.

use crate::cursor::Cursor;
use crate::function::{Loop, Restart};
use crate::tail::{Place, Tail};
use crate::{Block, Call, Edge, Function, Heat, Op, Optimiser, Role, Type, Value, Values};

pub(super) fn run<'m>(_: &Optimiser<'m>, function: &mut Function<'m>) {
    let id = function.procedure;
    let is_turn =
        |tail: &Tail| tail.call.is_some_and(|call| call.procedure == id && call.role == Role::Main);
    let exits = function
        .order()
        .into_iter()
        .filter_map(|block| Tail::of(function.blocks[block].terminator()));
    let turns: Vec<Tail> = exits.filter(is_turn).collect();
    let Some(first) = turns.first().filter(|_| function.role == Role::Main) else { return };
    let is_addressed =
        |index: usize| turns.iter().any(|turn| turn.places[index] != Place::Result(index));
    let mut numbers = 0..;
    let cells: Vec<Option<usize>> = (0..first.results.len())
        .map(|index| is_addressed(index).then(|| numbers.next()).flatten())
        .collect();
    let unread = cells.iter().flatten().count();

    let inputs = function.blocks[Block::ENTRY].parameters.clone();
    let addresses: Values = (0..unread).map(|_| function.new_value(Type::Address)).collect();
    let carried: Values = inputs.iter().chain(&addresses).copied().collect();
    let (header, entry) = (
        function.new_block(Heat::Warm, &[]),
        function.new_block(Heat::Warm, &function.types_of(&carried)),
    );
    function.blocks[header].code = function.take_code(Block::ENTRY);
    function.blocks[header].parameters = carried;
    let checked = Edge::new(header, &function.blocks[entry].parameters);
    function.at(entry).jump(checked);
    let mut initial: Values = inputs.iter().map(|_| function.new_value(Type::Term)).collect();
    function.blocks[Block::ENTRY].parameters = initial.clone();
    let mut start = function.at(Block::ENTRY);
    initial.extend((0..unread).map(|number| start.value(Op::Cell(number), &[], Type::Address)));
    start.jump(Edge::new(entry, &initial));

    let cycle = Loop { entry, header, cells };
    function.rewrite(|cursor, instruction| {
        let Some(tail) = Tail::of(&instruction) else { return cursor.push(instruction) };
        if !is_turn(&tail) {
            return cycle.leave(cursor, &addresses, tail);
        }
        let Tail { mut inputs, places, .. } = cycle.store(cursor, &addresses, tail);
        for (place, _) in places.into_iter().zip(&cycle.cells).filter(|pair| pair.1.is_some()) {
            inputs.push(match place {
                Place::Address(address) => address,
                _ => cursor.value(Op::Cell(unread), &[], Type::Address),
            });
        }
        cursor.jump(Edge::new(header, &inputs));
    });
    function.cycle = Some(cycle);
}

impl Loop {
    /// Stores the addressed results that are known, and has the call store the others.
    fn store(&self, cursor: &mut Cursor<'_, '_>, addresses: &[Value], tail: Tail) -> Tail {
        let place = |(index, cell): (usize, &Option<usize>)| {
            cell.map_or(Place::Result(index), |number| Place::Address(addresses[number]))
        };
        let places = self.cells.iter().enumerate().map(place).collect();
        Tail { call: None, inputs: Values::new(), places, results: vec![None; self.cells.len()] }
            .after(cursor, tail)
    }

    fn leave(&self, cursor: &mut Cursor<'_, '_>, addresses: &[Value], tail: Tail) {
        if addresses.is_empty() {
            return tail.push(cursor);
        }
        let mut direct = self.store(cursor, addresses, tail).perform(cursor).into_iter();
        let result = |cell: &Option<usize>| match *cell {
            Some(number) => {
                let address = cursor.value(Op::Cell(number), &[], Type::Address);
                cursor.value(Op::Load, &[address], Type::Term)
            }
            None => direct.next().expect("the output is not addressed"),
        };
        let results: Values = self.cells.iter().map(result).collect();
        cursor.effect(Op::Return, &results);
    }

    /// A new edge on which the entry leaves the turn to the general function.
    pub(super) fn refusal(&self, function: &mut Function<'_>) -> Edge {
        let carried = function.blocks[self.entry].parameters.clone();
        let (inputs, addresses) =
            carried.split_at(carried.len() - self.cells.iter().flatten().count());
        let block = function.new_block(Heat::Slow, &[]);
        function.blocks[block].restart = Some(Restart::Function);
        let tail =
            Tail::plain(Call::new(function.procedure, Role::General), inputs, self.cells.len());
        self.leave(&mut function.at(block), addresses, tail);
        block.into()
    }
}
