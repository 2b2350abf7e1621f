//! What the verifier rejects. Each test damages a function that is right.

use lfcc_frontend::{Dialect, Input, load};

use crate::{
    Arithmetic, Block, Constant, Edge, Function, Heat, Instruction, Op, Optimiser, Options, Role,
    Type, verify,
};

const COUNT: &str = "main :- read(N), count(N, _).
    count(N, R) :- N > 0 | M := N - 1, R = [N|T], count(M, T) ;
    count(_, R) :- R = [].";

#[track_caller]
fn rejects(fault: &str, damage: impl FnOnce(&mut Function<'_>)) {
    let input = Input { name: "test.lf".to_owned(), text: COUNT.to_owned(), dialect: Dialect::Lf };
    let program = load(
        vec![input],
        &lfcc_frontend::Options { goal: None, require_entry: true, ..Default::default() },
    )
    .program;
    let module = lfcc_ir::lower(&program, lfcc_ir::Options::default());
    let optimiser =
        Optimiser::new(&module, Options { optimise: true, verify: true, ..Options::default() });
    let id = module
        .ids()
        .find(|id| module.procedures[id.index()].origin.symbol == "main:count/2")
        .unwrap();
    let functions = optimiser.functions(id, &mut |_, _| {}).unwrap();
    let mut function = functions.into_iter().find(|function| function.role == Role::Main).unwrap();
    assert_eq!(verify(&module, &function), Ok(()));
    damage(&mut function);
    let found = verify(&module, &function).unwrap_err();
    assert!(found.contains(fault), "{found}");
}

fn find<'a, 'm>(
    function: &'a mut Function<'m>,
    is_wanted: fn(&Op<'_>) -> bool,
) -> &'a mut Instruction<'m> {
    function.instructions_mut().find(|instruction| is_wanted(&instruction.op)).unwrap()
}

fn subtraction<'a, 'm>(function: &'a mut Function<'m>) -> &'a mut Instruction<'m> {
    find(function, |op| matches!(op, Op::Integer(Arithmetic::Subtract(_))))
}

#[test]
fn a_block_must_end_with_its_only_terminator() {
    rejects("only terminator", |function| _ = function.blocks[Block::ENTRY].code.pop());
    rejects("only terminator", |function| function.at(Block::ENTRY).effect(Op::Return, &[]));
}

#[test]
fn operands_and_results_must_have_their_types() {
    rejects("Float stands where Small", |function| {
        subtraction(function).operands[1] = function.new_constant(Constant::Float(0));
    });
    rejects("Hole stands where Term", |function| {
        find(function, |op| matches!(op, Op::Store)).operands[1] =
            function.new_constant(Constant::Hole);
    });
    rejects("gives [Term], not [Small]", |function| {
        subtraction(function).results[0] = function.new_value(Type::Term)
    });
    rejects("0 values stand where 1", |function| {
        find(function, |op| matches!(op, Op::Return)).operands.clear()
    });
}

#[test]
fn edges_must_fit_their_instructions_and_their_targets() {
    rejects("number of edges", |function| {
        find(function, |op| matches!(op, Op::Poll { .. })).edges.clear()
    });
    rejects("values stand where", |function| {
        _ = find(function, |op| matches!(op, Op::Jump)).edges[0].arguments.pop()
    });
    rejects("backwards", |function| {
        let block = function.new_block(Heat::Slow, &[]);
        function.at(block).jump(block.into());
        find(function, |op| matches!(op, Op::Poll { .. })).edges[0] = block.into();
    });
}

#[test]
fn a_value_is_defined_once_and_before_every_use() {
    rejects("defined twice", |function| {
        let subtraction = subtraction(function);
        subtraction.results[0] = subtraction.operands[0];
    });
    rejects("may not be defined", |function| {
        subtraction(function).operands[0] = function.new_value(Type::Small)
    });
    // The result of a guard does not exist on its own edge.
    rejects("may not be defined", |function| {
        let block = function.new_block(Heat::Slow, &[]);
        let guard = find(function, |op| matches!(op, Op::Small { .. }));
        let result = guard.results[0];
        guard.edges[0] = Edge::from(block);
        function.at(block).effect(Op::Return, &[result]);
    });
}
