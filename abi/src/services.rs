//! Everything that compiled code asks of the runtime.
//!
//! A service takes up to three words, preserves every integer register, and leaves its answer in
//! [`crate::layout::worker::RESULT`], so a slow path costs the fast path no registers. "The operands"
//! are words that the caller has stored at the heap pointer, without advancing it, where a goal
//! record's arguments would be; a service that must wait then has its record ready. A
//! descriptor is passed as its offset from the `ProgramInfo`, which is cheaper to load than an address.

/// Calls `$consumer!` with one row per service: `Variant "symbol" function(parameters);`
#[macro_export]
macro_rules! for_each_service {
    ($consumer:ident) => {
        $consumer! {
            /// Makes a goal of the operands and `outputs` fresh variables, and treats it as `reason`
            /// says: a variable to wait for, or one of [`park`]. Answers with the record.
            Park "lf_park" park(descriptor, reason, outputs);
            /// Adds a variable to those noted.
            Note "lf_note" note(variable);
            /// Unifies two terms in a body.
            Unify "lf_unify" unify(descriptor, left, right);
            /// Runs a primitive on the operands in a body.
            Call "lf_call" call(descriptor);
            /// Runs a primitive on the operands in a guard. Answers with a [`verdict`].
            Test "lf_test" test(descriptor, keep);
            /// Evaluates the right side of the descriptor's template in a body, and dereferences the
            /// operands in place. Answers with the value, or a variable that will get it.
            Evaluate "lf_evaluate" evaluate(descriptor);
            /// The same in a guard. Answers with the value, [`verdict::NO`] or [`verdict::WAIT`].
            TryEvaluate "lf_try_evaluate" try_evaluate(descriptor, keep);
            /// Compares the two sides of the descriptor's template, and dereferences the operands in
            /// place. Answers with the bit of a `Comparison`, [`verdict::NO`] or [`verdict::WAIT`].
            Compare "lf_compare" compare(descriptor, keep);
            /// Ends a box that did not simply succeed, once the enclosing one is current again.
            /// Answers with `failed`, `succeeded`, or a variable that will get the outcome.
            LeaveBox "lf_leave_box" leave_box(inner);
            /// [`Service::Park`] for a goal of the library.
            LibraryPark "lf_library_park" library_park(descriptor, reason, outputs);
            /// [`Service::Call`] for an effect in the library, which may leave goals of its own.
            LibraryCall "lf_library_call" library_call(descriptor);
            /// [`Service::Park`] for code built with `-g`.
            TracedPark "lf_traced_park" traced_park(descriptor, reason, outputs);
            /// In code built with `-g`: a call has committed to the clause that the descriptor places.
            /// The operands are its `inputs`.
            TraceCommit "lf_trace_commit" trace_commit(descriptor, inputs);
        }
    };
}

/// Reasons for [`Service::Park`].
pub mod park {
    use crate::layout::tag;
    use crate::sites::Innermost;

    /// The quantum is used up.
    pub const DEFER: u64 = 0;
    /// Wait for any of the noted variables.
    pub const NOTED: u64 = 8;

    /// No clause applies, in a call that is inlined. In any other call the reason is the frame pointer.
    pub fn failure_in(innermost: Innermost) -> u64 {
        u64::from(innermost.encode()) << tag::BITS | tag::ATOM
    }

    /// Nothing for a frame pointer.
    pub fn innermost(reason: u64) -> Option<Innermost> {
        (reason & tag::MASK == tag::ATOM).then(|| Innermost::decode((reason >> tag::BITS) as u32))
    }
}

/// The answers of a guard test. None is a term.
pub mod verdict {
    pub const YES: u64 = 6;
    pub const NO: u64 = 7;
    /// The variables to wait for have been noted.
    pub const WAIT: u64 = 15;
}

macro_rules! define_services {
    ($($(#[$doc:meta])* $variant:ident $symbol:literal $function:ident($($parameter:ident),*);)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Service { $($(#[$doc])* $variant,)* }

        impl Service {
            pub const ALL: &[Service] = &[$(Service::$variant,)*];

            /// Each service has a second entry, which preserves doubles in the vector registers too.
            pub fn symbol(self, saves_floats: bool) -> &'static str {
                match self { $(Service::$variant => [$symbol, concat!($symbol, "_floats")][usize::from(saves_floats)],)* }
            }

            pub fn parameters(self) -> &'static [&'static str] {
                match self { $(Service::$variant => &[$(stringify!($parameter)),*],)* }
            }
        }
    };
}

for_each_service!(define_services);

/// `extern "C" fn(argc, argv, &ProgramInfo) -> c_int`: runs a compiled program.
pub const START: &str = "lf_start";
/// The `resume` of a descriptor whose `data` is a primitive.
pub const RESUME_PRIMITIVE: &str = "lf_resume_primitive";
/// The `resume` of a descriptor for [`Service::Evaluate`]. The last argument receives the value.
pub const RESUME_EVALUATION: &str = "lf_resume_evaluation";
/// `extern "C" fn(function, f64, f64) -> f64`: applies the [`crate::Function`] with that index to one
/// finite float or to both. An error gives what is not finite.
pub const REAL: &str = "lf_real";
/// `extern "C" fn(worker, goal, argument, value)`: unifies an argument of a goal with what its relation
/// returned for it.
pub const PUBLISH: &str = "lf_publish";
