//! Runs Cranelift on many functions at once.

use std::sync::{Mutex, mpsc};

use cranelift_codegen::binemit::Reloc;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::{DebugTag, ExternalName, Function};
use cranelift_codegen::isa::unwind::{UnwindInfo, systemv};
use cranelift_codegen::isa::{self, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_codegen::{CompiledCode, Context, FinalizedRelocTarget, MachDebugTagPos};
use lfcc_opt::Options;
use target_lexicon::Triple;

use crate::dwarf::Line;
use crate::symbols::Symbol;

/// So that a function's speed does not depend on the size of those before it.
const FUNCTION_ALIGNMENT: u32 = 32;

pub(crate) struct Backend {
    isa: OwnedTargetIsa,
    wants_listing: bool,
}

/// The machine code of one function.
pub(crate) struct Code {
    pub(crate) symbol: Symbol,
    pub(crate) bytes: Vec<u8>,
    pub(crate) alignment: u32,
    pub(crate) relocations: Vec<Relocation>,
    pub(crate) unwind: Option<systemv::UnwindInfo>,
    /// With `-g`, each offset at which the source line changes.
    pub(crate) lines: Vec<(u32, Line)>,
    /// The offset of the return address of each tagged call, and its tag.
    pub(crate) returns: Vec<(u32, u32)>,
    /// Assembly text, if it was asked for.
    pub(crate) listing: String,
}

pub(crate) struct Relocation {
    pub(crate) offset: u32,
    pub(crate) kind: Reloc,
    pub(crate) target: Symbol,
    pub(crate) addend: i64,
}

impl Backend {
    pub(crate) fn new(
        target: Triple,
        options: &Options,
        wants_listing: bool,
    ) -> Result<Backend, String> {
        let mut flags = settings::builder();
        for (name, value) in [
            ("opt_level", if options.optimise { "speed" } else { "none" }),
            ("enable_verifier", if options.verify { "true" } else { "false" }),
            ("enable_pinned_reg", "true"),
            ("preserve_frame_pointers", "true"),
            ("is_pic", "true"),
        ] {
            flags.set(name, value).map_err(|error| format!("Cranelift setting {name}: {error}"))?;
        }
        let isa = isa::lookup(target.clone())
            .map_err(|error| format!("no code generator for {target}: {error}"))?
            .finish(settings::Flags::new(flags))
            .map_err(|error| error.to_string())?;
        Ok(Backend { isa, wants_listing })
    }

    pub(crate) fn isa(&self) -> &OwnedTargetIsa {
        &self.isa
    }

    /// Compiles each function as it is built. The result is in the same order, however the threads run.
    pub(crate) fn compile_all(
        &self,
        functions: impl Iterator<Item = (Symbol, Function)>,
    ) -> Result<Vec<Code>, String> {
        let threads = std::thread::available_parallelism().map_or(1, usize::from);
        let (sender, receiver) = mpsc::sync_channel(16 * threads);
        let receiver = Mutex::new(receiver);
        let work = || {
            let mut context = Context::new();
            let next = || receiver.lock().ok()?.recv().ok();
            std::iter::from_fn(next)
                .map(|(index, (symbol, function))| {
                    (index, self.compile(&mut context, symbol, function))
                })
                .collect::<Vec<(usize, Result<Code, String>)>>()
        };
        let mut compiled: Vec<_> = std::thread::scope(|scope| {
            let workers: Vec<_> = (0..threads).map(|_| scope.spawn(work)).collect();
            functions
                .enumerate()
                .for_each(move |job| sender.send(job).expect("the receiver outlives the scope"));
            let results = workers.into_iter().map(|worker| worker.join());
            results
                .flat_map(|result| result.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
                .collect()
        });
        compiled.sort_unstable_by_key(|&(index, _)| index);
        compiled.into_iter().map(|(_, code)| code).collect()
    }

    fn compile(
        &self,
        context: &mut Context,
        symbol: Symbol,
        function: Function,
    ) -> Result<Code, String> {
        context.clear();
        context.func = function;
        context.set_disasm(self.wants_listing);
        context
            .compile(&*self.isa, &mut ControlPlane::default())
            .map_err(|error| format!("{:?}", error.inner))?;
        let compiled = context.compiled_code().expect("it has just been compiled");
        let relocations =
            compiled.buffer.relocs().iter().map(|relocation| match relocation.target {
                FinalizedRelocTarget::ExternalName(ExternalName::User(name)) => Ok(Relocation {
                    offset: relocation.offset,
                    kind: relocation.kind,
                    target: Symbol::decode(&context.func.params.user_named_funcs()[name]),
                    addend: relocation.addend,
                }),
                ref other => Err(format!("unexpected relocation to {other:?}")),
            });
        let unwind =
            match compiled.create_unwind_info(&*self.isa).map_err(|error| error.to_string())? {
                Some(UnwindInfo::SystemV(unwind)) => Some(unwind),
                _ => None,
            };
        let mut lines: Vec<(u32, Line)> = (compiled.buffer.get_srclocs_sorted().iter())
            .filter_map(|range| Some((range.start, Line::decode(range.loc)?)))
            .collect();
        lines.dedup_by_key(|&mut (_, line)| line);
        Ok(Code {
            returns: returns(compiled),
            unwind,
            lines,
            symbol,
            bytes: compiled.code_buffer().to_vec(),
            alignment: compiled.buffer.alignment.max(FUNCTION_ALIGNMENT),
            relocations: relocations.collect::<Result<_, _>>()?,
            listing: compiled.vcode.clone().unwrap_or_default(),
        })
    }
}

/// A call's tag follows the code that takes its results, so it may lie beyond the return address.
fn returns(compiled: &CompiledCode) -> Vec<(u32, u32)> {
    let addresses: Vec<u32> = compiled.buffer.call_sites().map(|site| site.ret_addr).collect();
    let rows = compiled.buffer.debug_tags().filter_map(|row| match (row.pos, row.tags) {
        (MachDebugTagPos::Post, &[DebugTag::User(tag)]) => {
            Some((addresses[addresses.partition_point(|&address| address <= row.offset) - 1], tag))
        }
        _ => None,
    });
    rows.collect()
}
