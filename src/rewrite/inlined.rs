//! A nest of operators, such as `d - (b - a)`, as a list of calls that needs no thread or future.

use crate::compile::{Builtin, CodeId, Constant, ConstantId, Jump, Op, Operand, Program};

/// Code that only applies pure sites to its variables. Each step gives a value, and the last gives
/// that of the whole.
#[derive(Debug, Default)]
pub struct Inlined {
    pub steps: Vec<Step>,
    /// How deep its prunings nest.
    pub depth: u32,
}

#[derive(Debug)]
pub enum Step {
    Copy(Source),
    Call(Builtin, Box<[Source]>),
}

#[derive(Clone, Copy, Debug)]
pub enum Source {
    Variable(u32),
    Constant(ConstantId),
    /// The value of an earlier step.
    Step(u32),
}

impl Inlined {
    /// `None` if the code does more, or nests deeper than `most`.
    pub fn of(program: &Program, jump: &Jump, most: u32) -> Option<Inlined> {
        let mut inlined = Inlined::default();
        let variables = Vec::from_iter((0..jump.vars.len() as u32).map(Source::Variable));
        inlined.add(program, jump.to, &variables, (0, most)).map(|_| inlined)
    }

    fn add(
        &mut self,
        program: &Program,
        code: CodeId,
        env: &[Source],
        (depth, most): (u32, u32),
    ) -> Option<Source> {
        let source = |operand: &Operand| match *operand {
            Operand::Var(at) => Some(env[at as usize]),
            Operand::Constant(id) => Some(Source::Constant(id)),
            Operand::Def(..) => None,
        };
        self.depth = self.depth.max(depth);
        let step = match &program.at(code).op {
            Op::Publish(operand) => Step::Copy(source(operand)?),
            Op::Call { target: Operand::Constant(id), member: None, args, .. } => {
                let Constant::Builtin(site) = program.constants[id.0 as usize] else { return None };
                let args = args.iter().map(source).collect::<Option<_>>()?;
                site.is_pure().then_some(Step::Call(site, args))?
            }
            Op::Prune { left, rights } if depth < most => {
                let (mut env, inner) = (env.to_vec(), (depth + 1, most));
                let carry = |jump: &Jump, env: &[Source]| {
                    Vec::from_iter(jump.vars.iter().map(|&at| env[at as usize]))
                };
                for right in rights {
                    env.push(self.add(program, right.to, &carry(right, &env), inner)?);
                }
                return self.add(program, left.to, &carry(left, &env), inner);
            }
            _ => return None,
        };
        self.steps.push(step);
        Some(Source::Step(self.steps.len() as u32 - 1))
    }
}
