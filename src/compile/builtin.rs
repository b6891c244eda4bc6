//! The sites that are built in rather than written in Orc, and the names that they go by.

macro_rules! builtins {
    ($($variant:ident $name:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Builtin { $($variant,)* }

        impl Builtin {
            /// In the order of declaration, so `ALL[b as usize] == b`.
            pub const ALL: &[Builtin] = &[$(Builtin::$variant,)*];

            pub fn name(self) -> &'static str {
                match self { $(Builtin::$variant => $name,)* }
            }

            pub fn named(name: &str) -> Option<Builtin> {
                match name { $($name => Some(Builtin::$variant),)* _ => None }
            }
        }
    };
}

// Names that start with `prelude'` are for the prelude alone; a name with a space cannot be written.
// Threads are sorted by hashes of these numbers, so a new one goes last, or state counts shift.
builtins! {
    // Sites that need a place: they make objects, wait, choose or print.
    Ref "Ref", Cell "Cell", Semaphore "Semaphore", Channel "Channel",
    BoundedChannel "BoundedChannel", Counter "Counter", Dictionary "Dictionary", Array "Array",
    HashMap "java HashMap", HashSet "java HashSet", LinkedList "java LinkedList", NewTag "new tag",
    Rwait "Rwait", Rtime "Rtime", Vclock "Vclock", Vawait "Vawait", Vtime "Vtime",
    Random "Random", URandom "URandom", Uuid "UUID", Prompt "Prompt",
    Print "Print", Println "Println",
    // Pure sites: functions of their arguments. They go from `Let` to `Members`.
    Let "Let", Ift "Ift", Iff "Iff", Error "Error", MakeSite "MakeSite",
    Add "+", Subtract "-", Negate "0-", Multiply "*", Divide "/", Remainder "%", Power "**",
    Equal "=", Unequal "/=", Less "<:", Greater ":>", AtMost "<=", AtLeast ">=",
    Not "~", And "&&", Or "||", Cons ":",
    MakeList "make list",
    Floor "Floor", Ceil "Ceil", IntegerTimeOrder "IntegerTimeOrder", OrcVersion "OrcVersion",
    Read "Read", Write "Write", ReadJson "ReadJSON", WriteJson "WriteJSON",
    Length "prelude'length", Reverse "prelude'reverse", Append "prelude'append",
    Vector "prelude'vector", Split "prelude'split", Join "prelude'join",
    Characters "prelude'characters",
    Set "Set", Map "Map", Assert "Assert", Members "prelude'members",
    // More that need a place.
    Send "Send", Choose "Choose", Recover "recover durable", Persist "make durable",
    // One more that is pure.
    Ids "Ids",
}

impl Builtin {
    pub fn is_pure(self) -> bool {
        (Builtin::Let as u8..=Builtin::Members as u8).contains(&(self as u8))
            || self == Builtin::Ids
    }
}
