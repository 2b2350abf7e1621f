//! The names that code and data refer to, and the signatures of those that are functions.

use cranelift_codegen::ir::types::{F64, I32, I64};
use cranelift_codegen::ir::{
    AbiParam, ExtFuncData, ExternalName, FuncRef, Function, GlobalValueData, InstBuilder,
    Signature, UserExternalName, UserFuncName, Value,
};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::FunctionBuilder;
use lfcc_abi::{Primitive, Service, Shortcut, services};
use lfcc_ir::{Module, RelationId};
use lfcc_opt::{Role, name_of};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Symbol {
    Procedure(RelationId, Role),
    Main,
    /// The one data object.
    Statics,
    Service {
        service: Service,
        saves_floats: bool,
    },
    Primitive(Primitive),
    Shortcut(Shortcut),
    Start,
    Publish,
    Real,
    ResumePrimitive,
    ResumeEvaluation,
}

impl Symbol {
    pub(crate) fn name(self, module: &Module<'_>) -> String {
        match self {
            Symbol::Procedure(id, role) => return name_of(module, id, role),
            Symbol::Main => "main",
            Symbol::Statics => "lf_program",
            Symbol::Service { service, saves_floats } => service.symbol(saves_floats),
            Symbol::Primitive(primitive) => primitive.symbol(),
            Symbol::Shortcut(shortcut) => shortcut.symbol(),
            Symbol::Start => services::START,
            Symbol::Real => services::REAL,
            Symbol::Publish => services::PUBLISH,
            Symbol::ResumePrimitive => services::RESUME_PRIMITIVE,
            Symbol::ResumeEvaluation => services::RESUME_EVALUATION,
        }
        .to_owned()
    }

    pub(crate) fn signature(self, module: &Module<'_>) -> Signature {
        let words = |count: usize| vec![I64; count];
        let (call_conv, parameters, returns) = match self {
            Symbol::Procedure(id, Role::Main | Role::General) => {
                let procedure = &module.procedures[id.index()];
                (
                    CallConv::Tail,
                    words(procedure.parameters().count()),
                    words(procedure.output_count()),
                )
            }
            Symbol::Service { service, .. } => {
                (CallConv::PreserveAll, words(service.parameters().len()), vec![])
            }
            Symbol::Shortcut(shortcut) => {
                (CallConv::SystemV, words(1 + shortcut.inputs()), words(1))
            }
            Symbol::Main => (CallConv::SystemV, vec![I32, I64], vec![I32]),
            Symbol::Start => (CallConv::SystemV, vec![I32, I64, I64], vec![I32]),
            Symbol::Real => (CallConv::SystemV, vec![I64, F64, F64], vec![F64]),
            Symbol::Publish => (CallConv::SystemV, words(4), vec![]),
            _ => (CallConv::SystemV, words(2), vec![]),
        };
        let abi = |types: Vec<_>| types.into_iter().map(AbiParam::new).collect();
        Signature { params: abi(parameters), returns: abi(returns), call_conv }
    }

    fn encode(self) -> UserExternalName {
        let (namespace, index) = match self {
            Symbol::Procedure(id, Role::Main) => (0, id.0),
            Symbol::Procedure(id, Role::General) => (4, id.0),
            Symbol::Procedure(id, _) => (1, id.0),
            Symbol::Service { service, saves_floats } => {
                (2, 2 * service as u32 + u32::from(saves_floats))
            }
            Symbol::Shortcut(shortcut) => (5, shortcut as u32),
            Symbol::Statics => (3, 0),
            Symbol::Start => (3, 1),
            Symbol::Publish => (3, 2),
            Symbol::Real => (3, 3),
            Symbol::ResumeEvaluation => (3, 4),
            _ => (3, 5),
        };
        UserExternalName { namespace, index }
    }

    /// The symbol that a function has referred to.
    pub(crate) fn decode(name: &UserExternalName) -> Symbol {
        match name.namespace {
            0 => Symbol::Procedure(RelationId(name.index), Role::Main),
            4 => Symbol::Procedure(RelationId(name.index), Role::General),
            5 => Symbol::Shortcut(Shortcut::ALL[name.index as usize]),
            2 => Symbol::Service {
                service: Service::ALL[name.index as usize / 2],
                saves_floats: name.index % 2 == 1,
            },
            _ => [
                Symbol::Statics,
                Symbol::Start,
                Symbol::Publish,
                Symbol::Real,
                Symbol::ResumeEvaluation,
            ][name.index as usize],
        }
    }

    pub(crate) fn empty_function(self, module: &Module<'_>) -> Function {
        Function::with_name_signature(UserFuncName::User(self.encode()), self.signature(module))
    }

    fn external_name(self, builder: &mut FunctionBuilder<'_>) -> ExternalName {
        ExternalName::user(builder.func.declare_imported_user_function(self.encode()))
    }

    pub(crate) fn import(self, builder: &mut FunctionBuilder<'_>, module: &Module<'_>) -> FuncRef {
        let name = self.external_name(builder);
        let signature = builder.import_signature(self.signature(module));
        builder.import_function(ExtFuncData { name, signature, colocated: true, patchable: false })
    }
}

/// The address of this byte of the statics.
pub(crate) fn static_address(builder: &mut FunctionBuilder<'_>, offset: u64) -> Value {
    let name = Symbol::Statics.external_name(builder);
    let data = GlobalValueData::Symbol {
        name,
        offset: (offset as i64).into(),
        colocated: true,
        tls: false,
    };
    let global = builder.create_global_value(data);
    builder.ins().symbol_value(I64, global)
}
