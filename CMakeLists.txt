cmake_minimum_required(VERSION 3.20)
project(l2f_ros)

option(L2F_INTERFACES_ONLY "Generate the messages and services, and install nothing else" OFF)

find_package(ament_cmake REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(rosidl_default_generators REQUIRED)

if(L2F_INTERFACES_ONLY)
  # Python uses the C type support alone, and the C++ one is most of the build.
  list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces
    EXCLUDE REGEX "^rosidl_typesupport_(fastrtps_|introspection_)?cpp:")
endif()

file(GLOB interfaces RELATIVE ${PROJECT_SOURCE_DIR} CONFIGURE_DEPENDS msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES builtin_interfaces)
ament_export_dependencies(rosidl_default_runtime)

if(L2F_INTERFACES_ONLY)
  # Compiled as one file, the messages of a library read their headers once.
  foreach(part generator_py typesupport_c typesupport_fastrtps_c)
    if(TARGET ${PROJECT_NAME}__rosidl_${part})
      set_target_properties(${PROJECT_NAME}__rosidl_${part}
        PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
    endif()
  endforeach()
endif()

# The ROS wheels export include folders of the machine that built them, which CMake refuses.
get_directory_property(imported IMPORTED_TARGETS)
list(FILTER imported INCLUDE REGEX "__rosidl_generator_py$")
foreach(target IN LISTS imported)
  get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
  if(folders)
    list(FILTER folders EXCLUDE REGEX "^/opt/python/cp")
    set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${folders}")
  endif()
endforeach()

if(NOT L2F_INTERFACES_ONLY)
  # The generator has already declared the Python package, so the source is laid over its own.
  # msg.py and srv.py only stand in for the generated packages where colcon has not run.
  install(
    DIRECTORY l2f_ros
    DESTINATION ${PYTHON_INSTALL_DIR}
    PATTERN __pycache__ EXCLUDE
    PATTERN msg.py EXCLUDE
    PATTERN srv.py EXCLUDE
  )
  install(DIRECTORY config examples launch models DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)
  install(FILES CMakeLists.txt DESTINATION share/${PROJECT_NAME})  # generates tf2_msgs on wheels

  # One program for `l2f`, and one for each node, under the Python that built the messages.
  function(install_program name module call destination)
    set(program ${PROJECT_BINARY_DIR}/programs/${name})
    file(WRITE ${program}
      "#!${Python3_EXECUTABLE}\nimport sys\n\nfrom ${module} import main\n\nsys.exit(${call})\n")
    file(CHMOD ${program} PERMISSIONS
      OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
    install(PROGRAMS ${program} DESTINATION ${destination})
  endfunction()

  find_package(Python3 REQUIRED COMPONENTS Interpreter)
  install_program(l2f l2f_ros.cli.main "main()" bin)
  foreach(node vehicle ndi l1 supervisor guidance pti modeling recorder player)
    install_program(${node} l2f_ros.ros.nodes.main "main(['${node}', *sys.argv[1:]])" lib/${PROJECT_NAME})
  endforeach()

  # The tests run on the installed package. The source follows it on the path, for benchmarks/.
  function(add_pytest name)
    set(result ${AMENT_TEST_RESULTS_DIR}/${PROJECT_NAME}/${name}.xunit.xml)
    ament_add_test(${name}
      COMMAND ${Python3_EXECUTABLE} -u -m pytest -p no:cacheprovider --junit-xml=${result}
        -o pythonpath=test/support ${ARGN}
      APPEND_ENV PYTHONPATH=${PROJECT_SOURCE_DIR}
      RESULT_FILE ${result}
      TIMEOUT 7200
    )
  endfunction()

  if(BUILD_TESTING)
    add_pytest(unit ${PROJECT_SOURCE_DIR}/test --ignore=${PROJECT_SOURCE_DIR}/test/launch)
    add_pytest(launch ${PROJECT_SOURCE_DIR}/test/launch)
  endif()
endif()

ament_package()
