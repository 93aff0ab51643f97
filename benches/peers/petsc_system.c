/* An assembled system by PETSc's CG, under any preconditioner. -system names a file that the binary
 * `assemble` wrote. Only the preconditioner's set-up and the iterations are timed. */
#include <petscksp.h>
#include <sys/resource.h>

/* The positions follow the load in the file. With a field for each axis, they have its layout. */
static PetscErrorCode attach_rigid_modes(Mat stiffness, PetscViewer file) {
  Vec positions;
  MatNullSpace modes;
  PetscCall(MatCreateVecs(stiffness, &positions, NULL));
  PetscCall(VecLoad(positions, file));
  PetscCall(MatNullSpaceCreateRigidBody(positions, &modes));
  PetscCall(MatSetNearNullSpace(stiffness, modes));
  PetscCall(MatNullSpaceDestroy(&modes));
  return VecDestroy(&positions);
}

static PetscErrorCode read_system(Mat *matrix, Vec *load) {
  char name[PETSC_MAX_PATH_LEN] = "";
  PetscInt block = 1;
  PetscBool wants_modes = PETSC_FALSE;
  PetscViewer file;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-system", name, sizeof name, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-block", &block, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-rigid_modes", &wants_modes, NULL));

  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, name, FILE_MODE_READ, &file));
  PetscCall(MatCreate(PETSC_COMM_WORLD, matrix));
  PetscCall(MatSetBlockSize(*matrix, block));
  PetscCall(MatSetType(*matrix, MATAIJ));
  PetscCall(MatLoad(*matrix, file));
  /* GAMG saves work on a matrix that it knows to be symmetric and definite. */
  PetscCall(MatSetOption(*matrix, MAT_SPD, PETSC_TRUE));
  PetscCall(MatCreateVecs(*matrix, NULL, load));
  PetscCall(VecLoad(*load, file));
  if (wants_modes) PetscCall(attach_rigid_modes(*matrix, file));
  return PetscViewerDestroy(&file);
}

/* Prints one JSON line. Memory is sampled before the check allocates. */
static PetscErrorCode report(Mat matrix, Vec load, Vec step, double seconds, PetscInt iterations) {
  struct rusage usage;
  getrusage(RUSAGE_SELF, &usage);
  long own = usage.ru_maxrss * 1024L, rss;
  PetscCallMPI(MPI_Allreduce(&own, &rss, 1, MPI_LONG, MPI_SUM, PETSC_COMM_WORLD));

  Vec gradient;
  PetscReal at_start = 0, largest, work, excess;
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-energy_at_start", &at_start, NULL));
  PetscCall(VecDuplicate(load, &gradient));
  PetscCall(MatMult(matrix, step, gradient));
  PetscCall(VecAXPY(gradient, -1, load));
  PetscCall(VecNorm(gradient, NORM_INFINITY, &largest));
  PetscCall(VecDot(step, load, &work));
  PetscCall(VecDot(step, gradient, &excess));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                        "{\"seconds\":%.5f,\"objective\":%.16e,\"gradient_inf\":%.4e,\"iterations\":%d,"
                        "\"peak_rss_bytes\":%ld}\n",
                        seconds, at_start + (excess - work) / 2, largest, (int)iterations, rss));
  return VecDestroy(&gradient);
}

int main(int argc, char **argv) {
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  Mat matrix;
  Vec load, step;
  PetscCall(read_system(&matrix, &load));
  PetscCall(VecDuplicate(load, &step));
  PetscCall(VecSet(step, 0));

  KSP cg;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &cg));
  PetscCall(KSPSetType(cg, KSPCG));
  PetscCall(KSPSetOperators(cg, matrix, matrix));
  PetscCall(KSPSetFromOptions(cg));
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  const double start = MPI_Wtime();
  PetscCall(KSPSolve(cg, load, step));
  const double seconds = MPI_Wtime() - start;

  PetscInt iterations;
  KSPConvergedReason reason;
  PetscCall(KSPGetIterationNumber(cg, &iterations));
  PetscCall(KSPGetConvergedReason(cg, &reason));
  PetscCall(report(matrix, load, step, seconds, iterations));
  if (reason < 0) PetscCall(PetscFPrintf(PETSC_COMM_WORLD, stderr, "CG ended as %s\n", KSPConvergedReasons[reason]));
  PetscCall(PetscFinalize());
  return reason < 0;
}
