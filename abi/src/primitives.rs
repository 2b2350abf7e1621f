//! The table of primitives. To add one, add a row here and the function that the row names to the
//! `primitives` folder of a crate under `rt/`. Names that begin with `$` serve the library and are not for users.

use crate::Comparison;

/// What running a primitive can do, which decides where the compiler may put it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    /// Only looks at its arguments.
    Test,
    /// May bind arguments, and running it again changes nothing. A flat guard may hold it.
    Binding,
    /// Acts on the world or starts goals, so it must run exactly once. It makes a guard deep.
    Effect,
}

/// Calls `$consumer!` with one row per primitive:
/// `Variant "name" / arity, Class, [arguments that it may bind], module::function;`
#[macro_export]
macro_rules! for_each_primitive {
    ($consumer:ident) => {
        $consumer! {
            True "true" / 0, Test, [], basic::succeed;
            Fail "fail" / 0, Test, [], basic::fail;
            Unify "=" / 2, Binding, [0, 1], basic::unify;
            OneWay "=>" / 2, Binding, [1], one_way::one_way;
            Ward "ward" / 3, Effect, [1], ward::ward;
            HiddenWard "$ward" / 3, Effect, [1], ward::ward;
            Identical "==" / 2, Test, [], basic::identical;
            NotIdentical "\\==" / 2, Test, [], basic::different;
            NotUnifiable "\\=" / 2, Test, [], basic::different;
            Wait "wait" / 1, Test, [], basic::wait;
            Data "data" / 1, Test, [], basic::wait;
            Nonvar "nonvar" / 1, Test, [], basic::wait;
            Ground "ground" / 1, Test, [], basic::ground;
            Var "var" / 1, Test, [], basic::var;
            Instantiated "instantiated" / 1, Test, [], basic::instantiated;
            Integer "integer" / 1, Test, [], basic::integer;
            Float "float" / 1, Test, [], basic::float;
            Number "number" / 1, Test, [], basic::number;
            Atom "atom" / 1, Test, [], basic::atom;
            Atomic "atomic" / 1, Test, [], basic::atomic;
            Compound "compound" / 1, Test, [], basic::compound;
            String "string" / 1, Test, [], basic::string;

            Assign ":=" / 2, Binding, [0], arithmetic::assign;
            Is "is" / 2, Binding, [0], arithmetic::assign;
            Less "<" / 2, Test, [], arithmetic::less;
            Greater ">" / 2, Test, [], arithmetic::greater;
            LessOrEqual "=<" / 2, Test, [], arithmetic::less_or_equal;
            GreaterOrEqual ">=" / 2, Test, [], arithmetic::greater_or_equal;
            Equal "=:=" / 2, Test, [], arithmetic::equal;
            NotEqual "=\\=" / 2, Test, [], arithmetic::not_equal;

            Kl1PlainText "$kl1_plain_text" / 2, Effect, [1], kl1_text::plain_text;
            Kl1TermText "$kl1_term_text" / 3, Effect, [2], kl1_text::term_text;
            Kl1WrappedText "$kl1_wrapped_text" / 3, Effect, [2], kl1_text::wrapped_text;
            Kl1Parse "$kl1_parse" / 5, Effect, [4], kl1_text::parse;
            Kl1Wrap "$kl1_wrap" / 2, Effect, [1], kl1_text::wrap;
            Kl1Unwrap "$kl1_unwrap" / 2, Effect, [1], kl1_text::unwrap;
            Kl1Gather "$kl1_gather" / 3, Effect, [1, 2], kl1_text::gather;
            Kl1Scatter "$kl1_scatter" / 3, Effect, [1, 2], kl1_text::scatter;
            Kl1Refuse "$kl1_refuse" / 2, Effect, [], kl1_text::refuse;
            Kl1Obey "$kl1_obey" / 4, Effect, [0, 3], kl1_streams::obey;
            Kl1LastTurn "$kl1_last_turn" / 2, Effect, [1], kl1_system::last_turn;
            Kl1ClaimTurn "$kl1_claim_turn" / 3, Effect, [1, 2], kl1_system::claim_turn;
            Kl1Collect "$kl1_collect" / 3, Effect, [0, 1], kl1_system::collect;

            Functor "functor" / 3, Binding, [0, 1, 2], terms::functor;
            Arg "arg" / 3, Binding, [1, 2], terms::arg;
            Univ "=.." / 2, Binding, [0, 1], terms::univ;
            Name "name" / 2, Binding, [0, 1], terms::name;
            Melt "melt" / 2, Binding, [1], melt::melt;
            Compare "compare" / 3, Binding, [0], order::compare;
            Before "@<" / 2, Test, [], order::before;
            After "@>" / 2, Test, [], order::after;
            NotAfter "@=<" / 2, Test, [], order::not_after;
            NotBefore "@>=" / 2, Test, [], order::not_before;

            Write "write" / 1, Effect, [], io::write;
            Writeq "writeq" / 1, Effect, [], io::writeq;
            Writeln "writeln" / 1, Effect, [], io::writeln;
            Format "format" / 2, Effect, [], io::format;
            Nl "nl" / 0, Effect, [], io::nl;
            Read "read" / 1, Effect, [0], io::read;
            Outstream "outstream" / 1, Effect, [0], commands::stream;
            Instream "instream" / 1, Effect, [0], commands::stream;
            RaceGuards "$race" / 2, Effect, [1], guards::race;
            StopGuards "$stop" / 1, Effect, [], guards::stop;
            Undefined "$undefined" / 2, Effect, [], meta_call::undefined;
            Control "$control" / 1, Effect, [0], jobs::control;
            Meter "$meter" / 2, Effect, [0, 1], jobs::meter;
            Priority "$priority" / 2, Effect, [], priorities::set;
            CurrentPriority "current_priority" / 1, Binding, [0], priorities::current;
            Kl1CurrentPriority "$kl1_current_priority" / 1, Binding, [0], priorities::current;
            Pause "$pause" / 1, Effect, [], jobs::pause;
            Quiesce "$quiesce" / 1, Effect, [0], jobs::quiesce;
            Continue "$continue" / 1, Effect, [], jobs::proceed;
            Arguments "$arguments" / 1, Binding, [0], basic::arguments;

            // The rows above are the core of the language. The rest belong to the library.
            OsOpen "$os_open" / 3, Effect, [2], os_files::open;
            OsRead "$os_read" / 3, Effect, [2], os_streams::read;
            OsReadExactly "$os_read_exactly" / 3, Effect, [2], os_streams::read_exactly;
            OsReadText "$os_read_text" / 2, Effect, [1], os_streams::read_text;
            OsReadLine "$os_read_line" / 2, Effect, [1], os_streams::read_line;
            OsReadShortLine "$os_read_line" / 3, Effect, [2], os_streams::read_short_line;
            OsReadAll "$os_read_all" / 2, Effect, [1], os_streams::read_all;
            OsReadByte "$os_read_byte" / 2, Effect, [1], os_streams::read_byte;
            OsPeekByte "$os_peek_byte" / 2, Effect, [1], os_streams::peek_byte;
            OsReadTerm "$os_read_term" / 2, Effect, [1], os_streams::read_term;
            OsUnread "$os_unread" / 3, Effect, [2], os_streams::unread;
            OsLines "$os_lines" / 2, Effect, [1], os_streams::lines;
            OsWrite "$os_write" / 3, Effect, [2], os_streams::write;
            OsJoin "$os_join" / 2, Effect, [1], os_streams::join;
            OsFormat "$os_format" / 4, Effect, [3], os_streams::format;
            OsFlush "$os_flush" / 2, Effect, [1], os_streams::flush;
            OsClose "$os_close" / 2, Effect, [1], os_streams::close;
            OsDiscard "$os_discard" / 2, Effect, [1], os_streams::discard;
            OsSeek "$os_seek" / 4, Effect, [3], os_streams::seek;
            OsPipe "$os_pipe" / 1, Effect, [0], os_streams::pipe;
            OsStdioOpen "$os_fopen" / 3, Effect, [2], os_stdio::open;
            OsStdioTell "$os_ftell" / 2, Effect, [1], os_stdio::tell;
            OsRelease "$os_release" / 2, Effect, [1], os_stdio::release;
            OsChangeDirectory "$os_chdir" / 2, Effect, [1], os_files::change_directory;
            OsCurrentDirectory "$os_cwd" / 1, Effect, [0], os_files::current_directory;
            OsUnlink "$os_unlink" / 2, Effect, [1], os_files::unlink;
            OsMakeDirectory "$os_mkdir" / 2, Effect, [1], os_files::make_directory;
            OsRemoveDirectory "$os_rmdir" / 2, Effect, [1], os_files::remove_directory;
            OsRename "$os_rename" / 3, Effect, [2], os_files::rename;
            OsAccess "$os_access" / 3, Effect, [2], os_files::access;
            OsChangeMode "$os_chmod" / 3, Effect, [2], os_files::change_mode;
            OsUmask "$os_umask" / 2, Effect, [1], os_files::umask;
            OsMakeTemporary "$os_mktemp" / 2, Effect, [1], os_files::make_temporary;
            OsDirectory "$os_directory" / 2, Effect, [1], os_files::directory;
            OsStatus "$os_stat" / 2, Effect, [1], os_files::status;
            OsSpawn "$os_spawn" / 4, Effect, [3], os_processes::spawn;
            OsWait "$os_wait" / 2, Effect, [1], os_processes::wait;
            OsKill "$os_kill" / 3, Effect, [2], os_processes::kill;
            OsKillAny "$os_kill_any" / 3, Effect, [2], os_processes::kill_any;
            OsResolve "$os_resolve" / 2, Effect, [1], os_network::resolve;
            OsListen "$os_listen" / 2, Effect, [1], os_network::listen;
            OsAccept "$os_accept" / 2, Effect, [1], os_network::accept;
            OsConnect "$os_connect" / 2, Effect, [1], os_network::connect;
            OsConnected "$os_connected" / 2, Effect, [1], os_network::connected;
            OsShutDown "$os_shutdown" / 2, Effect, [1], os_network::shut_down;
            OsAddress "$os_address" / 3, Effect, [2], os_network::address;
            OsNow "$os_now" / 2, Effect, [1], os_system::now;
            OsSleepUntil "$os_sleep_until" / 2, Effect, [1], os_system::sleep_until;
            OsGetVariable "$os_getenv" / 2, Effect, [1], os_system::get_variable;
            OsSetVariable "$os_setenv" / 3, Effect, [2], os_system::set_variable;
            OsUnsetVariable "$os_unsetenv" / 2, Effect, [1], os_system::unset_variable;
            OsErrorNumber "$os_errno" / 2, Effect, [1], os_system::error_number;
            OsProcessNumber "$os_pid" / 1, Effect, [0], os_system::process_number;
            OsArguments "$os_arguments" / 1, Effect, [0], os_system::arguments;
            OsProgram "$os_program" / 1, Effect, [0], os_system::program;
            OsExit "$os_exit" / 1, Effect, [], os_system::exit;

            Kl1Atomic "$kl1_atomic" / 1, Test, [], kl1_terms::atomic;
            Kl1Differ "$kl1_\\=" / 2, Test, [], kl1_terms::differ;
            Kl1Diff "$kl1_diff" / 2, Test, [], kl1_terms::differ;
            Kl1Functor "$kl1_functor" / 3, Binding, [1, 2], kl1_terms::functor;
            Kl1Arg "$kl1_arg" / 3, Binding, [2], kl1_terms::arg;
            Kl1Compare "$kl1_compare" / 3, Binding, [2], kl1_order::compare;
            Kl1Before "$kl1_@<" / 2, Test, [], kl1_order::before;
            Kl1After "$kl1_@>" / 2, Test, [], kl1_order::after;
            Kl1NotAfter "$kl1_@=<" / 2, Test, [], kl1_order::not_after;
            Kl1NotBefore "$kl1_@>=" / 2, Test, [], kl1_order::not_before;
            Kl1Hash "$kl1_hash" / 2, Binding, [1], kl1_order::hash;
            Kl1HashToDepth "$kl1_hash" / 3, Binding, [2], kl1_order::hash_to_depth;
            Kl1MapFind "$kl1_map_find" / 3, Binding, [2], kl1_maps::find;
            Kl1MapInsert "$kl1_map_insert" / 4, Binding, [3], kl1_maps::insert;
            Kl1Vector "$kl1_vector" / 2, Binding, [1], vectors::length;
            Kl1VectorElement "$kl1_vector_element" / 3, Binding, [2], vectors::get;
            Kl1String "$kl1_string" / 3, Binding, [1, 2], byte_strings::measure;
            Kl1StringElement "$kl1_string_element" / 3, Binding, [2], byte_strings::get;
            Kl1StringLessThan "$kl1_string_less_than" / 2, Test, [], byte_strings::less;
            Kl1StringNotLessThan "$kl1_string_not_less_than" / 2, Test, [], byte_strings::not_less;
            Kl1GenericLessThan "$kl1_generic_less_than" / 2, Test, [], kl1_order::object_less;
            Kl1GenericNotLessThan "$kl1_generic_not_less_than" / 2, Test, [], kl1_order::object_not_less;
            Kl1GenericGreaterThan "$kl1_generic_greater_than" / 2, Test, [], kl1_order::object_greater;
            Kl1GenericNotGreaterThan "$kl1_generic_not_greater_than" / 2, Test, [], kl1_order::object_not_greater;
            Kl1GenericEqual "$kl1_generic_equal" / 2, Test, [], kl1_order::object_equal;
            Kl1GenericNotEqual "$kl1_generic_not_equal" / 2, Test, [], kl1_order::object_not_equal;
            Kl1GenericFloat "$kl1_generic_float" / 1, Test, [], basic::float;
            Kl1GenericModule "$kl1_generic_module" / 1, Test, [], kl1_terms::module;
            Kl1GenericPredicate "$kl1_generic_predicate" / 1, Test, [], kl1_terms::predicate;
            Kl1GenericArity "$kl1_generic_arity" / 2, Binding, [1], kl1_terms::arity;
            Kl1GenericVector "$kl1_generic_vector" / 2, Binding, [1], vectors::length;
            Kl1GenericString "$kl1_generic_string" / 3, Binding, [1, 2], byte_strings::measure;
            Kl1GenericElement "$kl1_generic_element" / 3, Binding, [2], kl1_terms::element;
            Kl1GenericSize "$kl1_generic_size" / 2, Binding, [1], kl1_terms::size;

            SetElement "$set_element" / 4, Binding, [3], kl1_terms::set_element;
            ExchangeElement "$exchange_element" / 5, Binding, [2, 4], vectors::exchange;
            SplitSequence "$split_sequence" / 4, Binding, [2, 3], kl1_terms::split;
            JoinSequences "$join_sequences" / 3, Binding, [2], kl1_terms::join;
            NewString "$new_string" / 3, Binding, [2], byte_strings::new;
            SearchByte "$search_byte" / 5, Binding, [4], byte_strings::search;
            MakeAtom "$make_atom" / 2, Binding, [1], byte_strings::make_atom;
            AtomName "$atom_name" / 2, Binding, [1], byte_strings::atom_name;
            AtomIndex "$atom_index" / 2, Binding, [1], byte_strings::atom_number;
            SetArgument "$set_argument" / 4, Binding, [3], kl1_terms::set_arg;
            NewFunctor "$new_functor" / 3, Binding, [2], kl1_terms::new_functor;
            Assemble "$assemble" / 2, Binding, [1], kl1_terms::assemble;
            Unbound "$unbound" / 2, Effect, [1], kl1_terms::unbound;
            Merger "$merger" / 2, Effect, [1], merge::merger;

            StringCodes "string_codes" / 2, Binding, [0, 1], conversion::string_codes;
            AtomString "atom_string" / 2, Binding, [0, 1], conversion::atom_string;
            NumberString "number_string" / 2, Binding, [0, 1], conversion::number_string;
            TermToString "term_to_string" / 2, Binding, [1], conversion::term_to_string;
            StringToTerm "string_to_term" / 2, Effect, [1], conversion::string_to_term;
            FormatString "format" / 3, Binding, [2], conversion::format;
            TextLength "string_length" / 2, Binding, [1], text::length;
            TextByteLength "string_byte_length" / 2, Binding, [1], text::byte_length;
            TextByte "string_byte" / 3, Binding, [2], text::byte;
            TextConcat "string_concat" / 3, Binding, [2], text::concat;
            TextSubstring "substring" / 4, Binding, [3], text::substring;
            TextSplit "string_split" / 3, Binding, [2], text::split;
            TextWords "string_words" / 2, Binding, [1], text::words;
            TextLines "string_lines" / 2, Binding, [1], text::lines;
            TextJoin "string_join" / 3, Binding, [2], text::join;
            TextFind "string_find" / 3, Binding, [2], text::find;
            TextReplace "string_replace" / 4, Binding, [3], text::replace;
            TextUpper "string_upper" / 2, Binding, [1], text::upper;
            TextLower "string_lower" / 2, Binding, [1], text::lower;
            TextTrim "string_trim" / 2, Binding, [1], text::trim;
            TextCodeClass "code_class" / 2, Binding, [1], text::code_class;
            TextContains "string_contains" / 2, Test, [], text::contains;
            TextStartsWith "string_starts_with" / 2, Test, [], text::starts_with;
            TextEndsWith "string_ends_with" / 2, Test, [], text::ends_with;
            RandomBits "$random_bits" / 3, Binding, [1, 2], random::bits;
            RandomStream "$random_stream" / 3, Effect, [0], random_stream::start;

            Nonatom "nonatom" / 1, Test, [], basic::nonatom;
            Noninteger "noninteger" / 1, Test, [], basic::noninteger;
            Nonatomic "nonatomic" / 1, Test, [], basic::compound;
            ParlogLess "less" / 2, Test, [], arithmetic::less;
            ParlogLessOrEqual "lesseq" / 2, Test, [], arithmetic::less_or_equal;

            PlainVector "$plain_vector" / 3, Binding, [2], vectors::plain;
            VectorNew "vector_new" / 3, Binding, [2], vectors::new;
            VectorLength "vector_length" / 2, Binding, [1], vectors::length;
            VectorGet "vector_get" / 3, Binding, [2], vectors::get;
            VectorSet "vector_set" / 4, Binding, [3], vectors::set;
            ListToVector "list_to_vector" / 2, Binding, [1], vectors::from_list;
            VectorToList "vector_to_list" / 2, Binding, [1], vectors::to_list;
            Merge "merge" / 2, Effect, [1], merge::streams;
            MapFind "$map_find" / 3, Binding, [2], maps::find;
            MapInsert "$map_insert" / 4, Binding, [3], maps::insert;
            MapOpen "$map_open" / 2, Binding, [1], maps::open;
            MapDelete "$map_delete" / 3, Binding, [2], maps::delete;

            AklRun "$akl_run" / 5, Effect, [2, 4], akl_searches::run;
            AklFiles "$akl_files" / 1, Effect, [], akl_errors::declare;

            PrologContext "$prolog_context" / 1, Effect, [0], prolog::context;
            PrologSwap "$prolog_swap" / 3, Effect, [1], prolog::swap;
            PrologDetach "$prolog_detach" / 0, Effect, [], prolog::detach;
            PrologRaise "$prolog_raise" / 2, Effect, [], prolog::raise;
            PrologWatch "$prolog_watch" / 4, Effect, [3], prolog::watch;
            PrologEncode "$prolog_encode" / 3, Effect, [1, 2], prolog_terms::encode;
            PrologDecode "$prolog_decode" / 2, Effect, [1], prolog_terms::decode;
        }
    };
}

macro_rules! define_primitives {
    ($($variant:ident $name:literal / $arity:literal, $class:ident, [$($binds:literal),*],
       $module:ident :: $function:ident;)*) => {
        /// A relation that the runtime defines.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Primitive { $($variant,)* }

        impl Primitive {
            pub const ALL: &[Primitive] = &[$(Primitive::$variant,)*];

            pub fn find(name: &str, arity: usize) -> Option<Primitive> {
                match (name, arity) {
                    $(($name, $arity) => Some(Primitive::$variant),)*
                    _ => None,
                }
            }

            pub fn name(self) -> &'static str {
                match self { $(Primitive::$variant => $name,)* }
            }

            pub fn arity(self) -> usize {
                match self { $(Primitive::$variant => $arity,)* }
            }

            pub fn class(self) -> Class {
                match self { $(Primitive::$variant => Class::$class,)* }
            }

            /// The positions, from 0, of the arguments whose variables it may bind.
            pub fn binds(self) -> &'static [usize] {
                match self { $(Primitive::$variant => &[$($binds),*],)* }
            }

            /// The name under which the runtime archive exports it.
            pub fn symbol(self) -> &'static str {
                match self { $(Primitive::$variant => concat!("lf_primitive_", stringify!($variant)),)* }
            }
        }
    };
}

for_each_primitive!(define_primitives);

impl Primitive {
    /// The positions of the arguments that it never binds.
    pub fn inputs(self) -> impl Iterator<Item = usize> {
        (0..self.arity()).filter(move |position| !self.binds().contains(position))
    }

    /// Whether it computes the arguments that it may bind from those that it never does.
    pub fn is_function(self) -> bool {
        self.class() == Class::Binding && self.inputs().next().is_some()
    }

    /// Whether a meta-call can reach it in a program that does not mention its name.
    pub fn is_core(self) -> bool {
        self <= Primitive::Arguments
    }

    /// The comparison that it makes, if it compares two arithmetic expressions.
    pub fn comparison(self) -> Option<Comparison> {
        Some(match self {
            Primitive::Less | Primitive::ParlogLess => Comparison::LESS,
            Primitive::Greater => Comparison::GREATER,
            Primitive::LessOrEqual | Primitive::ParlogLessOrEqual => Comparison::LESS_OR_EQUAL,
            Primitive::GreaterOrEqual => Comparison::GREATER_OR_EQUAL,
            Primitive::Equal => Comparison::EQUAL,
            Primitive::NotEqual => Comparison::NOT_EQUAL,
            _ => return None,
        })
    }
}
