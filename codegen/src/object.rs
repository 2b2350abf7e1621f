//! Puts compiled functions and the statics into an object file.

use cranelift_module::{
    DataDescription, FuncId, FuncOrDataId, Linkage, Module as _, ModuleError, ModuleReloc,
    ModuleRelocTarget,
};
use cranelift_object::{ObjectBuilder, ObjectModule};
use lfcc_abi::layout::WORD;
use lfcc_ir::Module;
use rustc_hash::FxHashMap;

use crate::backend::{Backend, Code};
use crate::dwarf::Tables;
use crate::statics::{Statics, Word};
use crate::symbols::Symbol;

struct Writer<'a> {
    module: &'a Module<'a>,
    object: ObjectModule,
    functions: FxHashMap<Symbol, FuncId>,
}

pub(crate) fn write(
    module: &Module<'_>,
    backend: &Backend,
    code: &[Code],
    statics: Statics<'_>,
) -> Result<Vec<u8>, String> {
    let builder = ObjectBuilder::new(
        backend.isa().clone(),
        "program",
        cranelift_module::default_libcall_names(),
    );
    let object = ObjectModule::new(builder.map_err(|error| error.to_string())?);
    let mut writer = Writer { module, object, functions: FxHashMap::default() };
    let is_debug = statics.is_debug;
    writer.define(code, &statics.finish(code)).map_err(|error| error.to_string())?;
    let mut product = writer.object.finish();
    let symbols: Vec<_> = code
        .iter()
        .map(|function| product.function_symbol(writer.functions[&function.symbol]))
        .collect();
    let mut tables = Tables { object: &mut product.object, code, symbols: &symbols };
    tables.add_unwind_tables(&**backend.isa()).map_err(|error| error.to_string())?;
    if is_debug {
        tables.add_debug_information(module).map_err(|error| error.to_string())?;
    }
    product.emit().map_err(|error| error.to_string())
}

impl Writer<'_> {
    fn function(&mut self, symbol: Symbol) -> Result<FuncId, Box<ModuleError>> {
        if let Some(&id) = self.functions.get(&symbol) {
            return Ok(id);
        }
        let linkage = match symbol {
            Symbol::Main => Linkage::Export,
            Symbol::Procedure(..) => Linkage::Local,
            _ => Linkage::Import,
        };
        // Quoted names can make two relations read the same.
        let mut name = symbol.name(self.module);
        if self.object.get_name(&name).is_some() {
            name = format!("{name}.{}", self.functions.len());
        }
        let id = self.object.declare_function(&name, linkage, &symbol.signature(self.module))?;
        self.functions.insert(symbol, id);
        Ok(id)
    }

    fn define(&mut self, code: &[Code], statics: &[Word]) -> Result<(), Box<ModuleError>> {
        let data = self.object.declare_data(
            &Symbol::Statics.name(self.module),
            Linkage::Local,
            false,
            false,
        )?;
        for function in code {
            let mut relocations = Vec::new();
            for relocation in &function.relocations {
                let target = match relocation.target {
                    Symbol::Statics => FuncOrDataId::Data(data),
                    symbol => FuncOrDataId::Func(self.function(symbol)?),
                };
                let (offset, kind, addend) =
                    (relocation.offset, relocation.kind, relocation.addend);
                relocations.push(ModuleReloc {
                    offset,
                    kind,
                    name: ModuleRelocTarget::from(target),
                    addend,
                });
            }
            let id = self.function(function.symbol)?;
            self.object.define_function_bytes(
                id,
                function.alignment.into(),
                &function.bytes,
                &relocations,
            )?;
        }

        let mut description = DataDescription::new();
        let itself = self.object.declare_data_in_data(data, &mut description);
        let mut bytes = Vec::with_capacity(statics.len() * WORD);
        for word in statics {
            let offset = bytes.len() as u32;
            match *word {
                Word::Plain(_) => {}
                Word::Address(target) => description.write_data_addr(offset, itself, target as i64),
                Word::Function(symbol) => {
                    let id = self.function(symbol)?;
                    let function = self.object.declare_func_in_data(id, &mut description);
                    description.write_function_addr(offset, function);
                }
            }
            bytes.extend(if let Word::Plain(bits) = *word { bits } else { 0 }.to_le_bytes());
        }
        description.define(bytes.into());
        description.set_align(WORD as u64);
        Ok(self.object.define_data(data, &description)?)
    }
}
