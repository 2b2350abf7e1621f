//! Has a small process run its goal record with a copy of its own code, and wait again in the same record.
//!
//! An output that the process has only passed on stays in the record. Any other gets a new variable there, and
//! the old one is bound.

use lfcc_ir::{Module, RelationId};

use crate::build::resumed;
use crate::cursor::Cursor;
use crate::patterns::{has_pieces, is_process, size_within};
use crate::tail::Tail;
use crate::{Block, Call, Function, Heat, Instruction, Op, Optimiser, Role, Type, Value, Values};

/// A larger process does so much with each message that its record matters little.
const LARGEST: usize = 64;

pub(crate) fn is_small_process(module: &Module<'_>, id: RelationId) -> bool {
    size_within(&module.procedures[id.index()], LARGEST).is_some()
        && is_process(module, id)
        && !has_pieces(module, id)
}

pub(super) fn run<'m>(optimiser: &Optimiser<'m>, function: &mut Function<'m>) {
    let (module, id) = (optimiser.module, function.procedure);
    let is_resume = function.role == Role::Resume;
    let Some(mut copy) = is_resume.then(|| optimiser.process.take()).flatten() else { return };
    let waits: Vec<Block> =
        copy.order().into_iter().filter(|&block| ends_by_waiting(&copy, block)).collect();
    if waits.is_empty() {
        return;
    }
    let (record, inputs) = take_record(&mut copy);
    let process = Process { record, inputs };
    for block in copy.order() {
        let code = copy.take_code(block);
        let mut cursor = copy.at(block);
        if waits.contains(&block) {
            process.wait_again(&mut cursor, code);
        } else {
            code.into_iter().for_each(|instruction| process.go_on(&mut cursor, instruction));
        }
    }
    for instruction in copy.instructions_mut() {
        if let Op::Call(Call { innermost, .. }) | Op::Failure(innermost) = &mut instruction.op {
            *innermost = innermost.or(Some(resumed(module, id)));
        }
    }
    *function = copy;
}

/// Whether the block suspends the function's own procedure, and then only returns.
fn ends_by_waiting(function: &Function<'_>, block: Block) -> bool {
    let [first, between @ .., last] = &function.blocks[block].code[..] else { return false };
    matches!(first.op, Op::Suspend(id) if id == function.procedure)
        && between.iter().all(|it| matches!(it.op, Op::Store | Op::Cell(_) | Op::Load))
        && matches!(last.op, Op::Return)
}

/// Has a main function load its inputs from a goal record. Gives that, and how many they are.
fn take_record(function: &mut Function<'_>) -> (Value, usize) {
    let parameters: Values = (0..2).map(|_| function.new_value(Type::Word)).collect();
    let (record, entry) = (parameters[1], &mut function.blocks[Block::ENTRY]);
    let inputs = std::mem::replace(&mut entry.parameters, parameters);
    let load = |(index, &input)| Instruction::defining(input, Op::Argument(index), &[record]);
    entry.code.splice(0..0, inputs.iter().enumerate().map(load));
    function.role = Role::Resume;
    (record, inputs.len())
}

struct Process {
    record: Value,
    inputs: usize,
}

impl Process {
    fn wanted(&self, cursor: &mut Cursor<'_, '_>, output: usize) -> Value {
        cursor.value(Op::Argument(self.inputs + output), &[self.record], Type::Term)
    }

    fn publish(&self, cursor: &mut Cursor<'_, '_>, wanted: Value, value: Value, is_inline: bool) {
        cursor.effect(Op::Publish { is_inline }, &[self.record, wanted, value]);
    }

    fn go_on<'m>(&self, cursor: &mut Cursor<'_, 'm>, instruction: Instruction<'m>) {
        let Some(tail) = Tail::of(&instruction) else { return cursor.push(instruction) };
        for (output, value) in tail.perform(cursor).into_iter().enumerate() {
            let wanted = self.wanted(cursor, output);
            self.publish(cursor, wanted, value, false);
        }
        cursor.effect(Op::Return, &[]);
    }

    fn wait_again<'m>(&self, cursor: &mut Cursor<'_, 'm>, mut code: Vec<Instruction<'m>>) {
        let (mut suspend, returned) = (code.remove(0), code.pop().expect("it returns").operands);
        let uses = |value: Value| {
            let all = code.iter().flat_map(Instruction::uses).chain(returned.iter().copied());
            all.filter(|&used| used == value).count()
        };
        let is_kept = |output: usize| {
            returned[output] == suspend.results[output] && uses(returned[output]) == 1
        };
        let (kept, renewed): (Vec<usize>, Vec<usize>) =
            (0..returned.len()).partition(|&output| is_kept(output));
        let heat = cursor.heat().max(Heat::Warm);
        cursor.function.blocks[cursor.block].heat = heat;

        // If binding an old variable can fail, the report must find the record as it was.
        let mut variables = Values::new();
        for &output in &renewed {
            let (wanted, next) =
                (self.wanted(cursor, output), cursor.function.new_block(heat, &[]));
            variables.push(cursor.follow(wanted, [suspend.edges[0].clone(), next.into()]));
            cursor.block = next;
        }
        let kept = kept.into_iter().map(|output| 1 << output).sum();
        suspend.op = Op::SuspendAgain { kept };
        suspend.operands.insert(0, self.record);
        suspend.results = renewed.iter().map(|&output| suspend.results[output]).collect();
        [suspend].into_iter().chain(code).for_each(|instruction| cursor.push(instruction));
        for (output, variable) in renewed.into_iter().zip(variables) {
            self.publish(cursor, variable, returned[output], true);
        }
        cursor.effect(Op::Return, &[]);
    }
}
