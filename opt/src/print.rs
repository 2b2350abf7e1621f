//! Prints a function. Blocks and values are numbered in the order in which they appear.

use std::fmt::{self, Display, Formatter};

use cranelift_entity::SecondaryMap;
use lfcc_ir::print::{box_flags, commas};
use lfcc_ir::{Module, RelationId};

use crate::{
    Arithmetic, Block, Case, Checkpoint, Constant, Destination, Direction, Edge, Expressions,
    Function, Heat, Instruction, Op, Role, Rounding, Value,
};

pub struct Printed<'a, 'm> {
    function: &'a Function<'m>,
    module: &'a Module<'a>,
    order: Vec<Block>,
    blocks: SecondaryMap<Block, usize>,
    values: SecondaryMap<Value, Option<usize>>,
}

/// Its symbol in the object file.
pub fn name_of(module: &Module<'_>, id: RelationId, role: Role) -> String {
    let suffix = match role {
        Role::Main => "",
        Role::General => ".general",
        Role::Resume => ".resume",
        Role::Evaluation(number) => &format!(".evaluation{number}"),
    };
    module.procedures[id.index()].origin.symbol.replace('\0', "\\0") + suffix
}

/// `LikeThis` as `like this`.
fn words(name: impl fmt::Debug) -> String {
    let spaced = format!("{name:?}")
        .chars()
        .flat_map(|letter| letter.is_uppercase().then_some(' ').into_iter().chain([letter]))
        .collect::<String>();
    spaced.trim_start().to_lowercase()
}

fn when(condition: bool, text: &str) -> &str {
    if condition { text } else { "" }
}

impl<'m> Function<'m> {
    pub fn printed<'a>(&'a self, module: &'a Module<'a>) -> Printed<'a, 'm> {
        let mut order = self.order();
        order.sort_by_key(|&block| self.blocks[block].heat <= Heat::Cold);
        let (mut blocks, mut values) = (SecondaryMap::new(), SecondaryMap::new());
        order.iter().enumerate().for_each(|(number, &block)| blocks[block] = number);
        let defined = |&block: &Block| {
            self.blocks[block]
                .parameters
                .iter()
                .chain(self.blocks[block].code.iter().flat_map(|instruction| &instruction.results))
        };
        order
            .iter()
            .flat_map(defined)
            .enumerate()
            .for_each(|(number, &value)| values[value] = Some(number));
        Printed { function: self, module, order, blocks, values }
    }
}

impl Display for Printed<'_, '_> {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let Function { procedure, role, registers, .. } = self.function;
        let kept = [
            when(registers.fuel, ", fuel in a register"),
            when(registers.heap, ", heap in a register"),
        ];
        writeln!(out, "function {}{}", name_of(self.module, *procedure, *role), kept.concat())?;
        for &block in &self.order {
            let data = &self.function.blocks[block];
            let parameters = commas(&data.parameters, |&parameter| {
                format!("{}: {}", self.value(parameter), words(self.function.type_of(parameter)))
            });
            let heat = if data.heat == Heat::Warm {
                String::new()
            } else {
                format!(" {}", words(data.heat))
            };
            let brackets = if parameters.is_empty() { ["", ""] } else { ["(", ")"] };
            writeln!(
                out,
                "  b{}{}{parameters}{}:{heat}",
                self.blocks[block], brackets[0], brackets[1]
            )?;
            data.code.iter().try_for_each(|instruction| {
                writeln!(out, "    {}", self.instruction(instruction))
            })?;
        }
        Ok(())
    }
}

impl Printed<'_, '_> {
    fn value(&self, value: Value) -> String {
        match self.function.constant(value) {
            None => {
                self.values[value].map_or("undefined".to_owned(), |number| format!("v{number}"))
            }
            Some(Constant::Small(integer) | Constant::Wide(integer)) => integer.to_string(),
            Some(Constant::Float(bits)) => format!("{:?}", f64::from_bits(bits)),
            Some(Constant::Flag(flag)) => flag.to_string(),
            Some(Constant::Word(word)) => format!("#{word}"),
            Some(Constant::Hole) => "hole".to_owned(),
            Some(Constant::Term(term)) => self.module.speller().term(term),
            Some(Constant::List(elements, tail)) => format!(
                "[{}|{}]",
                self.module.speller().terms(elements),
                self.module.speller().term(tail)
            ),
            Some(Constant::Site(_)) => "site".to_owned(),
        }
    }

    fn edge(&self, edge: &Edge) -> String {
        let arguments = commas(&edge.arguments, |&argument| self.value(argument));
        let number = self.blocks[edge.block];
        if arguments.is_empty() { format!("b{number}") } else { format!("b{number}({arguments})") }
    }

    fn instruction(&self, instruction: &Instruction<'_>) -> String {
        let Instruction { op, operands, results, edges } = instruction;
        let labels: Vec<String> = match op {
            Op::Switch { cases, .. } => cases
                .iter()
                .map(|&case| self.case(case))
                .chain(["else".into(), "unbound".into()])
                .collect(),
            _ => labels(op).iter().map(|&label| label.to_owned()).collect(),
        };
        let edges = commas(labels.iter().zip(edges), |(label, edge)| {
            format!("{label} {}", self.edge(edge)).trim_start().to_owned()
        });
        let results = commas(results, |&result| self.value(result));
        let operands = commas(operands, |&operand| self.value(operand));
        let separator = if operands.is_empty() { " " } else { "; " };
        let parts = [
            &results,
            when(!results.is_empty(), " = "),
            &self.op(op),
            when(!operands.is_empty(), " "),
            &operands,
        ];
        parts.concat() + when(!edges.is_empty(), separator) + &edges
    }

    fn case(&self, case: Case) -> String {
        match case {
            Case::Shape(shape) => self.module.speller().shape(shape, &[]),
            Case::Kinds(kinds) => kinds.to_string(),
        }
    }

    /// Its variables are `A`, `B` and so on, in the order of the operands.
    fn expressions(&self, expressions: &Expressions<'_>) -> String {
        let name = |&variable: &lfcc_ir::Variable| {
            let index =
                expressions.variables.iter().position(|&operand| operand == variable).unwrap_or(0);
            if index < 26 {
                char::from(b'A' + index as u8).to_string()
            } else {
                format!("V{index}")
            }
        };
        format!(
            "{{{}}}",
            commas(&expressions.sides, |side| self.module.speller().term_with(side, &name))
        )
    }

    fn op(&self, op: &Op<'_>) -> String {
        let callee = |call: &crate::Call| name_of(self.module, call.procedure, call.role);
        let keeping = |keep: &bool| when(*keep, " too");
        match op {
            Op::Build(shape) => format!("build {}", self.module.speller().shape(*shape, &[])),
            Op::Field(_, index) => format!("field {index} of"),
            Op::Address(_, index) => format!("address of field {index} of"),
            Op::Cell(number) => format!("cell {number}"),
            Op::Small { follows } => format!("{}small", when(*follows, "follow to ")),
            Op::Unbox { converts } => format!("unbox{}", when(*converts, " or convert")),
            Op::Below(bound) => format!("check below {bound:?}"),
            Op::Integer(operation) => arithmetic(*operation),
            Op::Real(function) => format!("float {}", words(function)),
            Op::Compare(comparison) => format!("compare {}", comparison.symbol()),
            Op::Evaluate(expressions) => format!("evaluate {}", self.expressions(expressions)),
            Op::TryEvaluate { expressions, keep } => {
                format!("try{} {}", keeping(keep), self.expressions(expressions))
            }
            Op::Order { expressions, keep } => {
                format!("order{} {}", keeping(keep), self.expressions(expressions))
            }
            Op::Primitive { primitive, .. } => format!("primitive {}", primitive.name()),
            Op::Test { primitive, keep, .. } => {
                format!("test{} {}", keeping(keep), primitive.name())
            }
            Op::Array { operation, .. } => format!("array {}", words(operation)),
            Op::Shortcut(shortcut) => format!("shortcut {}", words(shortcut)),
            Op::Unify { binding: Some(binding), .. } => {
                format!(
                    "bind {}{}",
                    ["left", "right"][binding.side],
                    when(binding.wakes, " and wake")
                )
            }
            Op::Note { keep, is_inline } => {
                format!("note{}{}", keeping(keep), when(*is_inline, " inline"))
            }
            Op::Park { procedure, .. } => {
                format!("park {}", name_of(self.module, *procedure, Role::Main))
            }
            Op::Suspend(procedure) => {
                format!("suspend {}", name_of(self.module, *procedure, Role::Main))
            }
            Op::SuspendAgain { kept } => format!("suspend again, keeping {kept:#b},"),
            Op::EnterBox(flags) => format!("enter box {}", box_flags(*flags)),
            Op::Call(call) => format!("call {}", callee(call)),
            Op::Pay { cost, .. } => format!("pay {cost}"),
            Op::Argument(index) => format!("argument {index} of"),
            Op::Publish { is_inline } => format!("publish{}", when(*is_inline, " inline")),
            Op::Read(offset) => format!("read worker+{offset}"),
            Op::Write(offset) => format!("write worker+{offset}"),
            Op::Line { span, .. } => {
                format!("line {}", self.module.program.sources.position(*span).line)
            }
            Op::Checkpoint(kind) => {
                format!(
                    "checkpoint{}{}",
                    when(*kind == Checkpoint::Partial, " partial"),
                    when(*kind == Checkpoint::Pure, " pure")
                )
            }
            Op::Branch { falls_through } => format!("branch{}", when(*falls_through, " likely")),
            Op::Switch { follows, favours, .. } => {
                format!(
                    "{}switch{}",
                    when(*follows, "follow and "),
                    when(favours.is_some(), " likely")
                )
            }
            Op::TailCall { call, destinations, .. } => {
                let destinations = commas(destinations.iter(), |destination| match destination {
                    Destination::Result(index) => format!("result {index}"),
                    Destination::Address => "address".to_owned(),
                    Destination::Nowhere => "nowhere".to_owned(),
                });
                format!("tail {} {{{destinations}}}", callee(call))
            }
            _ => plain_name(op).to_owned(),
        }
    }
}

fn plain_name(op: &Op<'_>) -> &'static str {
    match op {
        Op::Fresh => "fresh",
        Op::Load => "load",
        Op::Store => "store",
        Op::Select => "select",
        Op::Cast => "cast",
        Op::Box => "box",
        Op::ExitIf => "exit if",
        Op::Predict => "predict",
        Op::Convert => "convert",
        Op::AreImmediate => "are immediate",
        Op::Unify { .. } => "unify",
        Op::Functor => "functor",
        Op::Arg => "arg",
        Op::Interpret => "interpret",
        Op::Fail => "fail",
        Op::Failure(_) => "failure",
        Op::LeaveBox => "leave box",
        Op::Poll { .. } => "poll",
        Op::Trace(..) => "trace",
        Op::Release => "release",
        Op::Commit => "commit",
        Op::Jump => "jump",
        Op::Return => "return",
        _ => unreachable!("every other operation prints its details"),
    }
}

fn labels(op: &Op<'_>) -> &'static [&'static str] {
    match op {
        Op::Jump | Op::ExitIf | Op::Checkpoint(_) => &[""],
        Op::Branch { .. } => &["then", "else"],
        Op::TryEvaluate { .. } => &["then", "invalid", "wait"],
        Op::Order { .. } => &["<", "=", ">", "invalid", "wait"],
        Op::Test { .. } => &["yes", "no", "wait"],
        Op::Array { .. } | Op::Arg => &["else", "mismatch"],
        _ => &["else"],
    }
}

fn arithmetic(operation: Arithmetic) -> String {
    let directed = |name: &str, direction| match direction {
        Direction::Either => name.to_owned(),
        _ => format!("{name} {}", words(direction)),
    };
    let remainder = |rounding| if rounding == Rounding::Down { "mod" } else { "rem" };
    match operation {
        Arithmetic::Add(direction) => directed("add", direction),
        Arithmetic::Subtract(direction) => directed("subtract", direction),
        Arithmetic::Divide { rounding, is_remainder, is_natural } => {
            let quotient = if rounding == Rounding::Down { "div" } else { "quotient" };
            [
                if is_remainder { remainder(rounding) } else { quotient },
                when(is_natural, " of natural"),
            ]
            .concat()
        }
        Arithmetic::RemainderBy(rounding, _) => format!("{} by reciprocal", remainder(rounding)),
        Arithmetic::Modular(function) => format!("modular {}", words(function)),
        _ => words(operation),
    }
}
