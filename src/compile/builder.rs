//! Collects code as it is generated, then lays out variables: lambda lifting and liveness.
//!
//! Code is emitted children first, so one pass in order sees each jump's target before the jump.

use hashbrown::{HashMap, HashSet};

use super::Builtin;
use super::program::{
    Code, CodeId, Constant, ConstantId, Function, FunctionId, Jump, Op, Operand, Var,
};
use crate::syntax::ast::Name;
use crate::syntax::{Diagnostic, Span};

/// Each piece of code lists its live variables, so n variables that all stay in use cost n squared.
/// The lists may have this many entries in all, and a few more for each piece of code.
const MOST_LIVE: usize = 20_000_000;
const LIVE_PER_CODE: usize = 16;
/// A capture costs as much as this many entries.
const CAPTURE_COST: usize = 8;

pub struct Builder {
    code: Vec<Code>,
    constants: Vec<Constant>,
    builtins: HashMap<Builtin, ConstantId>,
    /// Each function's body, which binds its parameters.
    bodies: Vec<Jump>,
    names: Vec<Option<Name>>,
    /// The function in which each variable is bound.
    owners: Vec<FunctionId>,
    /// Who mentions which variable of another function, and who mentions each function.
    borrowed: Vec<(FunctionId, Var)>,
    mentioned_by: Vec<Vec<FunctionId>>,
    /// The function whose code is being emitted.
    pub current: FunctionId,
}

pub struct Built {
    pub code: Vec<Code>,
    pub constants: Vec<Constant>,
    pub functions: Vec<Function>,
    /// What each function captures, by the variables' unique numbers.
    pub captures: Vec<Vec<Var>>,
}

impl Builder {
    pub fn new() -> Builder {
        Builder {
            code: vec![Code { op: Op::Stop, span: Span::default() }],
            constants: Vec::new(),
            builtins: HashMap::new(),
            bodies: Vec::new(),
            names: Vec::new(),
            owners: Vec::new(),
            borrowed: Vec::new(),
            mentioned_by: Vec::new(),
            current: FunctionId(0),
        }
    }

    pub fn var(&mut self) -> Var {
        self.owners.push(self.current);
        self.owners.len() as Var - 1
    }

    pub fn constant(&mut self, constant: Constant) -> ConstantId {
        self.constants.push(constant);
        ConstantId(self.constants.len() as u32 - 1)
    }

    pub fn constant_at(&self, id: ConstantId) -> &Constant {
        &self.constants[id.0 as usize]
    }

    pub fn builtin(&mut self, builtin: Builtin) -> ConstantId {
        if let Some(&id) = self.builtins.get(&builtin) {
            return id;
        }
        let id = self.constant(Constant::Builtin(builtin));
        self.builtins.insert(builtin, id);
        id
    }

    pub fn declare(&mut self) -> FunctionId {
        self.bodies.push(Jump::to(CodeId::STOP));
        self.names.push(None);
        self.mentioned_by.push(Vec::new());
        FunctionId(self.bodies.len() as u32 - 1)
    }

    pub fn declare_named(&mut self, name: &Name) -> FunctionId {
        let function = self.declare();
        self.names[function.0 as usize] = Some(name.clone());
        function
    }

    pub fn define(&mut self, function: FunctionId, params: Vec<Var>, body: CodeId) {
        self.bodies[function.0 as usize] = Jump::binding(params, body);
    }

    pub fn emit(&mut self, op: Op, span: Span) -> CodeId {
        for operand in op.operands() {
            match *operand {
                Operand::Var(var) if self.owners[var as usize] != self.current => {
                    self.borrowed.push((self.current, var));
                }
                Operand::Def(def, _) => self.mentioned_by[def.0 as usize].push(self.current),
                _ => {}
            }
        }
        self.code.push(Code { op, span });
        CodeId(self.code.len() as u32 - 1)
    }

    pub fn call(&mut self, builtin: Builtin, args: Vec<Operand>, span: Span) -> CodeId {
        let target = Operand::Constant(self.builtin(builtin));
        self.emit(Op::Call { target, member: None, args, subject: span }, span)
    }

    /// `left >var> right`
    pub fn sequence(&mut self, left: CodeId, var: Var, right: CodeId, span: Span) -> CodeId {
        self.emit(Op::Sequence { left: Jump::to(left), right: Jump::binding([var], right) }, span)
    }

    /// `left <x< right` for each pair of `bindings`, side by side.
    pub fn prune(&mut self, left: CodeId, bindings: Vec<(Var, CodeId)>, span: Span) -> CodeId {
        if bindings.is_empty() {
            return left;
        }
        let (vars, rights): (Vec<_>, _) =
            bindings.into_iter().map(|(var, right)| (var, Jump::to(right))).unzip();
        self.emit(Op::Prune { left: Jump::binding(vars, left), rights }, span)
    }

    pub fn otherwise(&mut self, left: CodeId, right: CodeId, span: Span) -> CodeId {
        if right == CodeId::STOP {
            return left;
        }
        self.emit(Op::Otherwise { left: Jump::to(left), right: Jump::to(right) }, span)
    }

    pub fn finish(mut self) -> Result<Built, Diagnostic> {
        let mut room = MOST_LIVE + LIVE_PER_CODE * self.code.len();
        let captures = self.captures(&mut room)?;
        let mut live: Vec<Vec<Var>> = Vec::with_capacity(self.code.len());
        for code in &mut self.code {
            let used = code.op.operands().map(|operand| match operand {
                Operand::Def(def, _) => captures[def.0 as usize].len(),
                _ => 0,
            });
            let carried = code.op.jumps().map(|jump| live[jump.to.0 as usize].len());
            take(&mut room, used.chain(carried).sum(), code.span)?;
            let here = lay_out(&mut code.op, &live, &captures);
            live.push(here);
        }
        let bodies = self.bodies.into_iter().zip(self.names);
        let functions = bodies.zip(&captures).map(|((mut body, name), captured)| {
            let arity = body.vars.len();
            pick(&mut body, captured, &live);
            Function { name, arity, body }
        });
        Ok(Built {
            functions: functions.collect(),
            code: self.code,
            constants: self.constants,
            captures,
        })
    }

    /// A function captures the outer variables that it, or a def that it mentions, uses.
    fn captures(&mut self, room: &mut usize) -> Result<Vec<Vec<Var>>, Diagnostic> {
        let mut captures = vec![Vec::new(); self.bodies.len()];
        let mut known = HashSet::new();
        while let Some((function, var)) = self.borrowed.pop() {
            if self.owners[var as usize] != function && known.insert((function, var)) {
                captures[function.0 as usize].push(var);
                let users = &self.mentioned_by[function.0 as usize];
                let span = self.code[self.bodies[function.0 as usize].to.0 as usize].span;
                take(room, CAPTURE_COST + users.len(), span)?;
                self.borrowed.extend(users.iter().map(|&user| (user, var)));
            }
        }
        captures.iter_mut().for_each(|vars| vars.sort_unstable());
        Ok(captures)
    }
}

fn take(room: &mut usize, entries: usize, span: Span) -> Result<(), Diagnostic> {
    *room = room.checked_sub(entries).ok_or_else(|| {
        Diagnostic::at(span, "too many variables are in use at once")
            .help("thousands of computed `val`s are all still needed here; put them in a list")
    })?;
    Ok(())
}

/// Finds the variables that are live at `op`, and turns its variables into indices among them.
fn lay_out(op: &mut Op, live: &[Vec<Var>], captures: &[Vec<Var>]) -> Vec<Var> {
    let mut here = Vec::new();
    for operand in op.operands() {
        match operand {
            Operand::Var(var) => here.push(*var),
            Operand::Def(def, _) => here.extend(&captures[def.0 as usize]),
            Operand::Constant(_) => {}
        }
    }
    for jump in op.jumps() {
        let mut bound = jump.vars.to_vec();
        bound.sort_unstable();
        here.extend(
            live[jump.to.0 as usize].iter().filter(|var| bound.binary_search(var).is_err()),
        );
    }
    here.sort();
    here.dedup();
    let index = |var: &Var| here.partition_point(|other| other < var) as Var;
    for operand in op.operands_mut() {
        match operand {
            Operand::Var(var) => *var = index(var),
            Operand::Def(def, vars) => *vars = captures[def.0 as usize].iter().map(index).collect(),
            Operand::Constant(_) => {}
        }
    }
    op.jumps_mut().for_each(|jump| pick(jump, &here, live));
    here
}

fn pick(jump: &mut Jump, here: &[Var], live: &[Vec<Var>]) {
    let mut bound: Vec<(Var, usize)> = jump.vars.iter().copied().zip(here.len()..).collect();
    bound.sort_unstable();
    let index = |var: &Var| match bound.binary_search_by_key(var, |&(var, _)| var) {
        Ok(at) => bound[at].1 as Var,
        Err(_) => here.partition_point(|other| other < var) as Var,
    };
    jump.vars = live[jump.to.0 as usize].iter().map(index).collect();
}
